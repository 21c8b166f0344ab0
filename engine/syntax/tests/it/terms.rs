//! The size of the kernel term, and its spans.

use lockstep_kernel::Statement;

use crate::support::{kernel, module};

#[test]
fn desugaring_adds_no_pause_trap_parallel_or_signal_that_is_not_needed() {
    for (body, pauses, traps, parallels, signals) in [
        ("await 1000000 A", 1, 0, 0, 0),
        ("await A do emit O end", 1, 0, 0, 0),
        ("await case A case B case immediate C end", 1, 0, 0, 0),
        ("abort sustain O when A do emit P end", 1, 0, 0, 0),
        ("abort pause when A do emit P end", 1, 1, 0, 0),
        ("weak abort sustain O when A do emit P end", 2, 1, 1, 0),
        ("loop sustain O each A", 1, 0, 0, 0),
        ("loop emit O each tick", 1, 0, 0, 0),
        ("every 5 A do emit O end", 1, 0, 0, 0),
        ("every immediate A do emit O end", 1, 0, 0, 0),
        ("repeat 1000 times pause end", 1, 0, 0, 0),
        ("trap T in pause end", 1, 0, 0, 0),
        ("trap T, U in exit T; exit U end", 0, 1, 0, 0),
        ("trap T in present A then exit T end handle T do emit O end", 0, 2, 0, 0),
        ("trap T, U in exit T handle U do emit O end", 0, 2, 0, 1),
    ] {
        let kernel = kernel(&module(body));
        let count =
            |wanted: fn(&Statement) -> bool| kernel.statements().filter(|it| wanted(it.1)).count();
        let found = (
            kernel.pause_count(),
            count(|it| matches!(it, Statement::Trap(_))),
            count(|it| matches!(it, Statement::Parallel(_))),
            count(|it| matches!(it, Statement::Signal { .. })),
        );
        assert_eq!(found, (pauses, traps, parallels, signals), "{body}");
    }
}

#[test]
fn a_count_costs_its_binary_digits() {
    let bits = |body| kernel(&module(body)).layout().bit_count();
    assert_eq!(bits("await 1000 * 1000 A") - bits("await A"), 20);
}

#[test]
fn cases_share_one_abortion_only_while_the_earlier_ones_cannot_wait() {
    let abortions = |body| {
        let kernel = kernel(&module(body));
        kernel.statements().filter(|it| matches!(it.1, Statement::Abort { .. })).count()
    };
    assert_eq!(abortions("await case A case pre(P) case O end; emit O"), 1);
    assert_eq!(abortions("await case A case B end; emit A"), 2);
}

#[test]
fn pauses_tests_and_emissions_point_at_the_users_text() {
    let body = "emit V(1 + 2); await 3 A; abort sustain O when B; present [A or B] then pause end; \
                every C do halt end";
    let kernel = kernel(&module(body));
    let texts = |wanted: fn(&Statement) -> bool| -> Vec<&str> {
        let spans = kernel.statements().filter(|it| wanted(it.1)).map(|it| kernel.span(it.0));
        spans
            .map(|span| &kernel.sources()[0].text[span.start as usize..span.end as usize])
            .collect()
    };
    assert_eq!(texts(|it| matches!(it, Statement::Emit { .. })), ["emit V(1 + 2)", "sustain O"]);
    assert_eq!(
        texts(|it| it.pause().is_some()),
        ["await 3 A", "sustain O", "pause", "halt", "every C"]
    );
    assert_eq!(
        texts(|it| it.test().is_some()),
        ["await 3 A", "when B", "A or B", "every C", "every C"]
    );
}
