use fastrand::Rng;
use lockstep_trace::{Format, Interface};

use crate::support::*;

fn check(interface: &Interface, formats: &[Format], most_traces: usize) {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let lengths: Vec<usize> =
            (0..rng.usize(1..=most_traces)).map(|_| rng.usize(1..12)).collect();
        let traces: Vec<Trace> =
            lengths.iter().map(|&n| random_trace(&mut rng, interface, n)).collect();
        for &format in formats {
            let bytes = write(interface, format, &traces).unwrap();
            let text = String::from_utf8_lossy(&bytes);
            assert_eq!(
                read(interface, Trickle(&bytes, rng.usize(1..200))),
                traces,
                "{format}:\n{text}"
            );
        }
    }
}

#[test]
fn what_is_written_is_detected_and_read_back_exactly() {
    use Format::*;
    let formats = [Eso, JsonLines, Csv, Tsv, Packed];
    check(&every_type(), &formats, 4);
    check(&interface("a b c d e f g h i", "o p q r s t u v"), &formats, 4);
    check(&interface("", "O"), &formats, 4);
    check(&interface("A", ""), &formats, 4);
    check(&interface("A b:boolean i:integer f:float d:double", "O s:string"), &[Tv], 1);
}
