//! The paper's theorems, each checked on one instant. `properties` supplies the instants.

use std::collections::BTreeSet;

use lockstep_kernel::{Code, Event, Kernel, SignalKind, State};
use lockstep_semantics::css::{self, Rules, Term};
use lockstep_semantics::micro::{Input, MicroId, Microstate, Output};
use lockstep_semantics::must_can::{Mode, Potential, can, must};
use lockstep_semantics::{Environment, Error, Form, Semantics, Status, Stmt, cbs, lbs};
use lockstep_testkit::Rng;

/// What the checks have met.
#[derive(Debug, Default)]
pub struct Tally {
    pub fired: BTreeSet<&'static str>,
    pub transitions: usize,
    pub stuck: usize,
    /// Stuck in the CBS, with a logical reaction all the same.
    pub only_logical: usize,
    /// The paper's Must and Can, or the logical search, ran into their bound.
    pub beyond_bound: usize,
}

/// A term, in an event that gives each interface signal a status, coherent or not.
pub struct Subject<'k> {
    kernel: &'k Kernel,
    term: Term<'k>,
    /// The statement itself, or the expansion of the state.
    stmt: Stmt<'k>,
    total: Environment<'k>,
    /// The same event, with some statuses forgotten.
    partial: Environment<'k>,
}

impl<'k> Subject<'k> {
    pub fn new(kernel: &'k Kernel, state: &State, event: &Event, rng: &mut Rng) -> Subject<'k> {
        let term = Term::of(kernel, state);
        let stmt = if term.is_active() { term.expand() } else { term.base() };
        let mut total = Environment::new(Semantics::LiteralCbs, kernel, state, event);
        for &output in kernel.outputs() {
            total.set(output, rng.bool().into());
        }
        for &input in
            kernel.inputs().iter().filter(|&&s| kernel.signal(s).kind == SignalKind::Input)
        {
            total.set(input, event.iter().any(|(signal, _)| *signal == input).into());
        }
        let mut partial = total.clone();
        for &signal in kernel.inputs().iter().chain(kernel.outputs()).filter(|_| rng.bool()) {
            partial.set(signal, Status::Unknown);
        }
        Subject { kernel, term, stmt, total, partial }
    }

    pub fn check_behavioural(&self, tally: &mut Tally) {
        let checks = || -> Result<(), Error> {
            self.must_is_within_can_and_both_are_monotone()?;
            let constructive = self.cbs_is_deterministic_and_total(tally)?;
            self.a_transition_exists_iff_must_equals_can(constructive.as_ref())?;
            self.css_is_cbs_through_expansion(constructive.as_ref(), tally)?;
            self.cbs_refines_lbs(constructive.as_ref(), tally)
        };
        match { checks }() {
            Ok(()) => {}
            Err(Error::Bound(_)) => tally.beyond_bound += 1,
            Err(error) => panic!("{error:?}"),
        }
    }

    fn potentials(&self, event: &Environment) -> Result<[Potential; 3], Error> {
        let (p, e) = (&self.stmt, &mut event.clone());
        Ok([must(p, e)?, can(Mode::Sure, p, e)?, can(Mode::Maybe, p, e)?])
    }

    fn must_is_within_can_and_both_are_monotone(&self) -> Result<(), Error> {
        let (total, partial) = (self.potentials(&self.total)?, self.potentials(&self.partial)?);
        for [must, sure, maybe] in [&total, &partial] {
            assert!(must.is_subset(sure), "Must ⊄ Can⁺");
            assert!(sure.is_subset(maybe), "Can⁺ ⊄ Can⊥");
            assert!(must.codes.iter().count() <= 1 && !sure.codes.is_empty());
        }
        assert!(partial[0].is_subset(&total[0]), "Must is not monotone");
        assert!(total[1].is_subset(&partial[1]), "Can is not antitone");
        Ok(())
    }

    /// Totality: `E'` is a set here, so no status in it is ⊥. What remains to check is that it
    /// holds no local signal, and that a transition which ignores a ⊥ holds for its values too.
    fn cbs_is_deterministic_and_total(
        &self,
        tally: &mut Tally,
    ) -> Result<Option<lbs::Transition<'k>>, Error> {
        let mut event = self.total.clone();
        let mut all = cbs::transitions(&self.stmt, &mut event)?;
        tally.fired.append(&mut event.fired);
        assert!(all.len() <= 1, "the CBS is not deterministic");
        let blind = cbs::transitions(&self.stmt, &mut self.partial.clone())?;
        assert!(blind.is_empty() || blind == all, "a transition rests on ⊥");
        for transition in &all {
            let kinds = || transition.emitted.iter().map(|&signal| self.kernel.signal(signal).kind);
            assert!(kinds().all(|kind| kind != SignalKind::Local), "a local signal escapes");
            let is_inactive = transition.derivative.form == Form::Nothing;
            assert!(transition.code == Code::PAUSE || is_inactive, "the derivative is active");
        }
        *(if all.is_empty() { &mut tally.stuck } else { &mut tally.transitions }) += 1;
        Ok(all.pop())
    }

    fn a_transition_exists_iff_must_equals_can(
        &self,
        transition: Option<&lbs::Transition>,
    ) -> Result<(), Error> {
        let [must, can, _] = self.potentials(&self.total)?;
        assert_eq!(transition.is_some(), must == can, "Must {must:?}, Can⁺ {can:?}");
        assert!(transition.is_none_or(|transition| done_by(transition) == must));
        Ok(())
    }

    fn cbs_refines_lbs(
        &self,
        constructive: Option<&lbs::Transition<'k>>,
        tally: &mut Tally,
    ) -> Result<(), Error> {
        let mut event = self.total.clone();
        let logical = lbs::transitions(&self.stmt, &mut event)?;
        tally.fired.append(&mut event.fired);
        let [must, can, _] = self.potentials(&self.total)?;
        for done in logical.iter().map(done_by) {
            assert!(must.is_subset(&done) && done.is_subset(&can), "Must ⊆ LBS ⊆ Can⁺ fails");
        }
        match constructive {
            Some(only) => assert_eq!(logical, std::slice::from_ref(only), "CBS ≠ LBS"),
            None => tally.only_logical += usize::from(!logical.is_empty()),
        }
        Ok(())
    }

    fn css(&self, tally: &mut Tally) -> Result<Option<css::Transition<'k>>, Error> {
        let mut rules = Rules::literal(self.total.clone());
        let transition = rules.step(&self.term);
        tally.fired.append(&mut rules.environment.fired);
        match transition {
            Err(Error::Failed(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    fn css_is_cbs_through_expansion(
        &self,
        constructive: Option<&lbs::Transition<'k>>,
        tally: &mut Tally,
    ) -> Result<(), Error> {
        let by_state = self.css(tally)?;
        assert_eq!(
            by_state.as_ref().map(|t| (&t.emitted, t.code, t.term.expand())),
            constructive.map(|t| (&t.emitted, t.code, t.derivative.clone())),
            "the CSS and the CBS differ",
        );
        if let Some(css::Transition { code, term, .. }) = by_state {
            assert_eq!(term.base(), Stmt::of(self.kernel), "the base statement changed");
            assert_eq!(term.is_active(), code == Code::PAUSE);
        }
        Ok(())
    }

    pub fn check_microsteps(&self, rng: &mut Rng, tally: &mut Tally) {
        let settled = self.microsteps_are_sound_and_confluent(&self.total, rng, tally);
        self.microsteps_are_sound_and_confluent(&self.partial, rng, tally);
        let Ok(by_state) = self.css(tally) else { return tally.beyond_bound += 1 };
        let by_wires = settled.to_term().map(|term| match settled[MicroId::ROOT].output {
            Output::Black(code) => css::Transition { emitted: settled.emitted(), code, term },
            Output::White(_) => panic!("an executed statement returned no code"),
        });
        assert_eq!(by_wires, by_state, "the microsteps and the CSS differ");
    }

    fn microstate(&self, event: &Environment<'k>, input: Input) -> Microstate<'k> {
        let made = match &self.term {
            Term::Inert(stmt) => Microstate::from_stmt(stmt, event.clone()),
            state => Microstate::from_state(state, event.clone()),
        };
        let mut microstate = made.unwrap();
        assert!(microstate.valid_coloring(), "a fresh microstate is ill coloured");
        microstate.set_gr(input);
        microstate
    }

    /// Takes the rules in a random order, and returns the microstate in which that ends.
    fn microsteps_are_sound_and_confluent(
        &self,
        event: &Environment<'k>,
        rng: &mut Rng,
        tally: &mut Tally,
    ) -> Microstate<'k> {
        let input = if self.term.is_active() { Input::RESUME } else { Input::START };
        let mut microstate = self.microstate(event, input);
        let mut in_order = microstate.clone();
        in_order.run(|_, _, _| ());
        while let Some(step) = rng.choice(microstate.enabled()) {
            let before = microstate.clone();
            microstate.apply(&step);
            tally.fired.extend(microstate.context(step.at).chain([step.rule]));
            let grew = before.at_most(&microstate) && !microstate.at_most(&before);
            assert!(grew && microstate.measure() < before.measure(), "{step:?} adds nothing");
            assert!(microstate.valid_coloring(), "{step:?} breaks valid_coloring");
            assert_eq!(microstate[MicroId::ROOT].input, input);
            control_is_never_created(&microstate, step.at);
        }
        assert!(microstate.at_most(&in_order) && in_order.at_most(&microstate), "not confluent");
        microstate
    }

    pub fn check_that_what_is_not_executed_returns_nothing(&self) {
        let idle = Input { go: Status::Absent, res: Status::Absent };
        let mut microstate = self.microstate(&self.partial, idle);
        microstate.run(|_, _, _| ());
        assert!(microstate.ids().all(|id| microstate[id].output == Output::DEAD));
    }
}

fn control_is_never_created(microstate: &Microstate, id: MicroId) {
    let (statement, runs) = (&microstate[id], microstate[id].input.executes(microstate[id].sel));
    match statement.output {
        Output::Black(_) => assert_eq!(runs, Status::Present),
        Output::DEAD => assert_eq!(runs, Status::Absent),
        Output::White(_) => {}
    }
}

fn done_by(transition: &lbs::Transition) -> Potential {
    Potential { signals: transition.emitted.clone(), codes: transition.code.into() }
}
