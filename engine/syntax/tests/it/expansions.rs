//! The desugarings take short cuts. Here random programs are written twice, with derived statements
//! and with only the paper's kernel, and must react alike, non-constructive instants included.

use fastrand::Rng;

use crate::support::{kernel, module, run};

/// A statement as written, and expanded.
type Twin = (String, String);

struct Delay {
    text: String,
    test: &'static str,
    immediate: bool,
    count: usize,
}

struct Generator {
    random: Rng,
    /// How many of the traps `U0`, `U1`, … are in scope.
    traps: usize,
}

const HALT: &str = "loop pause end";

impl Delay {
    /// Waits for the delay, as if it were not immediate.
    fn later(&self) -> String {
        let once = format!("trap Z in loop pause; present [{}] then exit Z end end end", self.test);
        vec![once; self.count].join("; ")
    }

    fn wait(&self) -> String {
        match self.immediate {
            true => format!("present [{}] else {} end", self.test, self.later()),
            false => self.later(),
        }
    }

    /// `loop p each d`, as the Primer defines it.
    fn each(&self, body: &str) -> String {
        let watcher = self.later();
        format!(
            "loop trap Z in signal K in suspend {body}; {HALT} when K || {watcher}; emit K; exit Z end end end"
        )
    }
}

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn test(&mut self, on_outputs: bool) -> &'static str {
        match on_outputs && self.random.bool() {
            true => self.pick(&["O", "P", "not Q", "O or A", "P and B"]),
            false => self.pick(&["A", "B", "C", "tick", "not A", "pre(O)"]),
        }
    }

    /// An expansion watches all its delays side by side, and counts by sequence. So it waits for a
    /// counted or a later case where the statement need not, and those test only inputs.
    fn delay(&mut self, is_first: bool, may_be_immediate: bool) -> Delay {
        let count = if self.random.u8(..4) == 0 { self.random.usize(2..4) } else { 1 };
        let immediate = may_be_immediate && count == 1 && self.random.u8(..3) == 0;
        let test = self.test(is_first && count == 1);
        let prefix = match count {
            _ if immediate => "immediate".to_owned(),
            1 => String::new(),
            _ => count.to_string(),
        };
        Delay { text: format!("{prefix} [{test}]"), test, immediate, count }
    }

    fn statement(&mut self, depth: usize) -> Twin {
        let (written, expanded) = self.bare(depth);
        (format!("[{written}]"), format!("[{expanded}]"))
    }

    fn bare(&mut self, depth: usize) -> Twin {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf() };
        let form = self.random.u8(..14);
        if form < 2 {
            return self.trap(depth);
        }
        let (p, expanded_p) = self.statement(depth);
        let mut binary = |write: &dyn Fn(&str, &str) -> String| {
            let (q, expanded_q) = self.statement(depth);
            (write(&p, &q), write(&expanded_p, &expanded_q))
        };
        match form {
            2..=4 => binary(&|p, q| format!("{p}; {q}")),
            5 => binary(&|p, q| format!("{p} || {q}")),
            6 => binary(&|p, q| format!("present O then {p} else {q} end")),
            7 => self.abortion("abort", (p, expanded_p), depth),
            8 => self.abortion("weak abort", (p, expanded_p), depth),
            9 => self.abortion("await", (String::new(), HALT.into()), depth),
            10 => {
                let delay = self.delay(true, false);
                (format!("loop {p} each {}", delay.text), delay.each(&expanded_p))
            }
            11 => {
                let delay = self.delay(true, true);
                let expanded = format!("{}; {}", delay.wait(), delay.each(&expanded_p));
                (format!("every {} do {p} end", delay.text), expanded)
            }
            12 => (
                format!("repeat 2 times {p}; pause end"),
                format!("{expanded_p}; pause; ").repeat(2),
            ),
            _ => self.leaf(),
        }
    }

    fn leaf(&mut self) -> Twin {
        let text = match self.random.u8(..10) {
            0 => return ("sustain P".into(), "loop emit P; pause end".into()),
            1 | 2 if self.traps > 0 => format!("exit U{}", self.random.usize(..self.traps)),
            _ => self
                .pick(&["nothing", "pause", "pause; emit Q", "emit O", "emit P", "emit Q"])
                .into(),
        };
        (text.clone(), text)
    }

    fn trap(&mut self, depth: usize) -> Twin {
        let name = format!("U{}", self.traps);
        self.traps += 1;
        let (p, expanded_p) = self.statement(depth);
        self.traps -= 1;
        if self.random.bool() {
            return (format!("trap {name} in {p} end"), format!("trap {name} in {expanded_p} end"));
        }
        let (q, expanded_q) = self.statement(depth);
        (
            format!("trap {name} in {p} handle {name} do {q} end"),
            format!("trap Done in trap {name} in {expanded_p}; exit Done end; {expanded_q} end"),
        )
    }

    /// Each case has a watcher beside the body, and a trap, the first case's outermost.
    fn abortion(&mut self, keyword: &str, (p, expanded_p): Twin, depth: usize) -> Twin {
        let weak = keyword == "weak abort";
        let mut written = if p.is_empty() { keyword.into() } else { format!("{keyword} {p} when") };
        let (mut at_start, mut watchers, mut handlers) = (String::new(), String::new(), Vec::new());
        for case in 0..self.random.usize(1..4) {
            let delay = self.delay(case == 0, true);
            let handler = self.random.bool().then(|| self.statement(depth));
            written += &format!(" case {}", delay.text);
            written.extend(handler.as_ref().map(|(q, _)| format!(" do {q}")));
            handlers.push(handler.map_or("nothing".into(), |(_, expanded)| expanded));
            if delay.immediate && !weak {
                at_start += &format!("present [{}] then exit T{case} end; ", delay.test);
            }
            let wait = if weak { delay.wait() } else { delay.later() };
            watchers += &format!(" || {wait}; emit K; exit T{case}");
        }
        let body = if weak { expanded_p } else { format!("suspend {expanded_p} when K") };
        let mut expanded =
            format!("signal K in trap End in {at_start}[{body}; exit End {watchers}] end end");
        for (case, handler) in handlers.iter().enumerate().rev() {
            expanded = format!("trap T{case} in {expanded}; exit Done end; {handler}");
        }
        (written + " end", format!("trap Done in {expanded} end"))
    }

    fn inputs(&mut self) -> String {
        let instant = |_| ["A ", "B ", "C "].map(|name| self.pick(&[name, "", ""])).concat();
        (0..8).map(instant).collect::<Vec<_>>().join(";")
    }
}

#[test]
fn derived_statements_react_as_their_expansions_do() {
    let looped = |body: &str| kernel(&module(&format!("loop {body}; pause end")));
    let (mut complete, mut stuck) = (0, 0);
    for seed in 0..4000 {
        let mut generator = Generator { random: Rng::with_seed(seed), traps: 0 };
        let (written, expanded) = generator.statement(3);
        let (short, long) = (looped(&written), looped(&expanded));
        for _ in 0..4 {
            let inputs = generator.inputs();
            let outputs = run(&short, &inputs);
            assert_eq!(outputs, run(&long, &inputs), "seed {seed}: {written} on `{inputs}`");
            *if outputs.contains('!') { &mut stuck } else { &mut complete } += 1;
        }
    }
    assert!(complete > 8000 && stuck > 800, "{complete} complete traces and {stuck} stuck ones");
}
