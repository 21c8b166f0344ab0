//! Property-directed reachability (IC3).
//!
//! Frame `k` is a set of clauses over the registers that holds of every state reached within `k`
//! instants. A bad state in the last frame is either traced back to the initial state, or excluded
//! by new clauses. When two neighbouring frames are equal, they are an invariant. A state is only
//! ever traced back one frame at a time, which keeps counterexamples shortest.

use batsat::Lit;

use super::model::{Choices, Model};
use super::solver::Solver;
use super::{Answer, Budget, Limit, Method, Search};

/// The states in which each of these registers has this value. Sorted.
type Cube = Vec<(usize, bool)>;

/// After so many queries with a clause of their own, a solver is built afresh.
const MAX_SPENT: usize = 600;

pub(super) struct Pdr<'a> {
    model: &'a Model,
    /// The cubes that are excluded from frame `k` and all earlier ones. Frame 0 is the initial state.
    excluded: Vec<Vec<Cube>>,
    solver: Solver,
    /// Assuming the `k`th turns on the clauses of frame `k`.
    switches: Vec<Lit>,
    /// It has no frames, and widens a state to a cube of states that behave alike.
    widener: Solver,
    /// Cubes from which a bad instant follows, each with the choices that lead from it to the one
    /// before it in this list. The first lies in the last frame.
    obligations: Vec<(Cube, Choices)>,
}

/// All registers start false.
fn holds_initially(cube: &Cube) -> bool {
    cube.iter().all(|&(_, value)| !value)
}

fn signed(lit: Lit, value: bool) -> Lit {
    if value { lit } else { !lit }
}

impl<'a> Pdr<'a> {
    pub fn new(model: &'a Model) -> Pdr<'a> {
        let (solver, widener) = (Solver::new(model), Solver::new(model));
        let (excluded, switches, obligations) = (vec![Vec::new()], Vec::new(), Vec::new());
        let mut pdr = Pdr { model, excluded, solver, switches, widener, obligations };
        pdr.add_switch();
        pdr
    }

    fn last_frame(&self) -> usize {
        self.excluded.len() - 1
    }

    /// Both solvers number the wires alike.
    fn result(&self, index: usize) -> Lit {
        self.solver.wire(self.model.logic.results[index])
    }

    fn now(&self, (register, value): (usize, bool)) -> Lit {
        signed(self.solver.wire(self.model.register(register)), value)
    }

    fn next(&self, (register, value): (usize, bool)) -> Lit {
        signed(self.result(Model::FIRST_NEXT + register), value)
    }

    fn add_switch(&mut self) {
        let switch = self.solver.fresh();
        match self.switches.last() {
            Some(&earlier) => self.solver.add([!earlier, switch]),
            None => (0..self.model.register_count())
                .for_each(|register| self.solver.add([!switch, self.now((register, false))])),
        }
        self.switches.push(switch);
    }

    fn add_clause(&mut self, cube: &Cube, frame: usize) {
        let clause: Vec<Lit> = cube.iter().map(|&literal| !self.now(literal)).collect();
        self.solver.add(clause.into_iter().chain([!self.switches[frame]]));
    }

    fn exclude(&mut self, cube: Cube, frame: usize) {
        for others in &mut self.excluded[..=frame] {
            others.retain(|other| !cube.iter().all(|it| other.binary_search(it).is_ok()));
        }
        self.add_clause(&cube, frame);
        self.excluded[frame].push(cube);
    }

    fn renew_solvers(&mut self) {
        if self.widener.spent > MAX_SPENT {
            self.widener = Solver::new(self.model);
        }
        if self.solver.spent > MAX_SPENT {
            (self.solver, self.switches) = (Solver::new(self.model), Vec::new());
            for (frame, cubes) in self.excluded.clone().iter().enumerate() {
                self.add_switch();
                cubes.iter().for_each(|cube| self.add_clause(cube, frame));
            }
        }
    }

    /// `None` if a state of `frame` outside the cube leads into it; the solver then has that state.
    /// Otherwise, a cube at least as large of which that is not so either.
    fn blocked(&mut self, cube: &Cube, frame: usize, turn: &Budget) -> Result<Option<Cube>, Limit> {
        self.renew_solvers();
        let outside = cube.iter().map(|&literal| !self.now(literal)).collect();
        let mut assumptions = vec![self.switches[frame], self.result(Model::VALID)];
        assumptions.extend(cube.iter().map(|&literal| self.next(literal)));
        if self.solver.solve(assumptions, Some(outside), turn)? {
            return Ok(None);
        }
        let mut needed = cube.clone();
        needed.retain(|&literal| self.solver.was_needed(self.next(literal)));
        if holds_initially(&needed) {
            needed.extend(cube.iter().find(|(_, value)| *value));
            needed.sort_unstable();
        }
        Ok(Some(needed))
    }

    /// Makes an obligation of the solver's state and choices, in which all of `effects` hold.
    fn oblige(&mut self, effects: Vec<Lit>, turn: &Budget) -> Result<(), Limit> {
        let (model, solver) = (self.model, &self.solver);
        let choices: Choices =
            (0..model.choices.len()).map(|index| solver.value(model.choice(index))).collect();
        let mut cube: Cube = (0..model.register_count())
            .map(|index| (index, solver.value(model.register(index))))
            .collect();
        let chosen = (0..).zip(&choices).map(|(at, &it)| signed(solver.wire(model.choice(at)), it));
        let assumptions = chosen.chain(cube.iter().map(|&literal| self.now(literal))).collect();
        let fails = effects.into_iter().map(|effect| !effect).collect();
        let can_fail = self.widener.solve(assumptions, Some(fails), turn)?;
        assert!(!can_fail, "a state and its choices decide every wire");
        cube.retain(|&literal| self.widener.was_needed(self.now(literal)));
        self.obligations.push((cube, choices));
        Ok(())
    }

    /// Excludes as large a cube as can be found around one that is blocked in `frame`.
    fn learn(&mut self, mut cube: Cube, mut frame: usize, turn: &Budget) -> Result<(), Limit> {
        for literal in cube.clone() {
            let wider: Cube = cube.iter().copied().filter(|&other| other != literal).collect();
            if wider.len() < cube.len() && !holds_initially(&wider) {
                cube = self.blocked(&wider, frame - 1, turn)?.unwrap_or(cube);
            }
        }
        while frame < self.last_frame()
            && let Some(wider) = self.blocked(&cube, frame, turn)?
        {
            (cube, frame) = (wider, frame + 1);
        }
        self.exclude(cube, frame);
        Ok(())
    }

    /// Moves each clause as far on as it holds. Returns the size of an invariant, if that gives one.
    fn propagate(&mut self, turn: &Budget) -> Result<Option<usize>, Limit> {
        for frame in 1..self.last_frame() {
            for cube in self.excluded[frame].clone() {
                if self.excluded[frame].contains(&cube)
                    && let Some(wider) = self.blocked(&cube, frame, turn)?
                {
                    self.exclude(wider, frame + 1);
                }
            }
            if self.excluded[frame].is_empty() {
                return Ok(Some(self.excluded[frame..].iter().map(Vec::len).sum()));
            }
        }
        Ok(None)
    }
}

impl Search for Pdr<'_> {
    fn resume(&mut self, turn: &Budget) -> Result<Answer, Limit> {
        loop {
            let Some((cube, _)) = self.obligations.last().cloned() else {
                let bad = self.result(Model::BAD);
                if self.solver.solve(vec![self.switches[self.last_frame()], bad], None, turn)? {
                    self.oblige(vec![bad], turn)?;
                    continue;
                }
                self.excluded.push(Vec::new());
                self.add_switch();
                match self.propagate(turn)? {
                    Some(clauses) => return Ok(Answer::Safe(Method::Invariant { clauses })),
                    None => continue,
                }
            };
            // No shorter trace is bad, so this is the case in frame 0 alone.
            if holds_initially(&cube) {
                let run = self.obligations.drain(..).rev().map(|(_, choices)| choices);
                return Ok(Answer::Reached(run.collect()));
            }
            let frame = self.excluded.len() - self.obligations.len();
            match self.blocked(&cube, frame - 1, turn)? {
                Some(wider) => {
                    self.learn(wider, frame, turn)?;
                    self.obligations.pop();
                }
                None => {
                    let effects = cube.iter().map(|&literal| self.next(literal));
                    self.oblige(effects.chain([self.result(Model::VALID)]).collect(), turn)?;
                }
            }
        }
    }

    fn safe_instants(&self) -> usize {
        self.last_frame()
    }
}
