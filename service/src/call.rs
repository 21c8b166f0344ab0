//! Admitting a request, and timing it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use smallvec::SmallVec;

use crate::metrics::{Path, Timing};
use crate::{Access, Caller, Kind, Problem, Program, RequestId, Service};

macro_rules! operations {
    ($($variant:ident $name:literal $access:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Operation {
            $($variant,)*
        }

        impl Operation {
            pub const ALL: &[Operation] = &[$(Operation::$variant,)*];

            /// Its label in metrics and logs.
            pub fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }

            pub fn needs(self) -> Access {
                [$(Access::$access,)*][self as usize]
            }
        }
    };
}

operations! {
    CreateProgram "create_program" Full,
    ListPrograms "list_programs" Read,
    GetProgram "get_program" Read,
    GetSource "get_source" Read,
    UpdateProgram "update_program" Full,
    DeleteProgram "delete_program" Full,
    ResetProgram "reset_program" Full,
    CreateSession "create_session" Full,
    CreateSessions "create_sessions" Full,
    ListSessions "list_sessions" Read,
    GetSession "get_session" Read,
    GetState "get_state" Read,
    ResetSession "reset_session" Full,
    ResetSessions "reset_sessions" Full,
    DeleteSession "delete_session" Full,
    DeleteSessions "delete_sessions" Full,
    Snapshot "snapshot" Read,
    Restore "restore" Full,
    Fork "fork" Full,
    React "react" Full,
    ReactBatch "batch" Full,
    ReactMatrix "matrix" Full,
    Replay "replay" Read,
    Explain "explain" Read,
    Check "check" Read,
    SubmitJob "submit_job" Full,
    ListJobs "list_jobs" Read,
    GetJob "get_job" Read,
    CancelJob "cancel_job" Full,
    DeleteJob "delete_job" Full,
    JobResults "job_results" Read,
    Stats "stats" Read,
    Metrics "metrics" Read,
    ListReproducers "list_reproducers" Read,
    GetReproducer "get_reproducer" Read,
    DeleteReproducer "delete_reproducer" Full,
    ListExamples "list_examples" Read,
}

impl Operation {
    pub(crate) fn authorise(self, caller: &Caller) -> Result<(), Problem> {
        if caller.access < self.needs() { Err(refusal(caller.access)) } else { Ok(()) }
    }

    fn path(self) -> Option<Path> {
        match self {
            Operation::React => Some(Path::React),
            Operation::ReactBatch => Some(Path::Batch),
            Operation::ReactMatrix => Some(Path::Matrix),
            Operation::Replay => Some(Path::Replay),
            _ => None,
        }
    }

    /// Overload is when an operator most needs these.
    fn is_never_shed(self) -> bool {
        matches!(self, Operation::Metrics | Operation::Stats)
    }
}

/// A request that has been admitted. It counts as in flight, and is timed, until it is dropped.
pub struct Call {
    service: Service,
    operation: Operation,
    pub(crate) request_id: RequestId,
    started: Instant,
    /// The end of the last phase that was timed.
    mark: Instant,
    timing: Timing,
    /// The programs that it runs.
    programs: SmallVec<[Arc<Program>; 1]>,
    buffered_bytes: usize,
}

impl Service {
    /// Admits a request, before its body is read.
    pub fn begin(&self, operation: Operation, caller: &Caller) -> Result<Call, Problem> {
        operation.authorise(caller)?;
        let others = self.at_work.requests.fetch_add(1, Relaxed);
        let started = Instant::now();
        let call = Call {
            service: self.clone(),
            operation,
            request_id: caller.request_id,
            started,
            mark: started,
            timing: Timing::default(),
            programs: SmallVec::new(),
            buffered_bytes: 0,
        };
        if operation.is_never_shed() {
            Ok(call)
        } else if self.is_draining.load(Relaxed) {
            Err(Problem::draining())
        } else if others >= self.settings.max_in_flight {
            Err(overloaded("as many requests are at work as --max-in-flight allows"))
        } else {
            Ok(call)
        }
    }

    /// Counts and logs a problem that is given as a request's answer.
    pub fn report(&self, caller: &Caller, problem: &Problem) {
        let (request_id, code, detail) = (caller.request_id, problem.code(), problem.detail());
        self.metrics.count_error(code);
        if matches!(code, "overloaded" | "too-many-replays" | "queue-full") {
            self.metrics.shed.inc();
        }
        let detail = &detail[..detail.floor_char_boundary(400)];
        match problem.kind() {
            _ if !self.may_log() => {}
            Kind::Internal | Kind::StoreFull => {
                tracing::error!(%request_id, code, detail, "failed")
            }
            Kind::Unavailable | Kind::Exhausted => {
                tracing::warn!(%request_id, code, detail, "shed")
            }
            _ => tracing::info!(%request_id, code, detail, "refused"),
        }
    }

    /// Whether a client may cause one more line, so that a flood of errors is no flood of logs.
    pub(crate) fn may_log(&self) -> bool {
        self.log_allowance.fetch_update(Relaxed, Relaxed, |lines| lines.checked_sub(1)).is_ok()
    }
}

fn refusal(access: Access) -> Problem {
    match access {
        Access::None => {
            let detail = "send a valid API key as `Authorization: Bearer KEY`";
            Problem::new(Kind::Unauthenticated, "unauthenticated", detail)
        }
        _ => Problem::new(Kind::Forbidden, "forbidden", "this key is read-only"),
    }
}

fn overloaded(detail: &str) -> Problem {
    Problem::new(Kind::Unavailable, "overloaded", detail)
}

impl Call {
    /// Accounts for bytes of the request that are held in memory.
    pub(crate) fn buffer(&mut self, bytes: usize) -> Result<(), Problem> {
        self.buffered_bytes += bytes;
        let others = self.service.at_work.buffered_bytes.fetch_add(bytes, Relaxed);
        match others + bytes <= self.service.settings.max_buffered_bytes {
            true => Ok(()),
            false => {
                Err(overloaded("the requests at work are as large as --max-buffered-bytes allows"))
            }
        }
    }

    fn lap(&mut self) -> Duration {
        let now = Instant::now();
        now - std::mem::replace(&mut self.mark, now)
    }

    /// The request has been read whole; what follows is queueing.
    pub(crate) fn has_arrived(&mut self) {
        self.lap();
    }

    /// Queueing is over, and these programs are about to run.
    pub(crate) fn starts_on<'a>(&mut self, programs: impl IntoIterator<Item = &'a Arc<Program>>) {
        for program in programs {
            if !self.programs.iter().any(|known| Arc::ptr_eq(known, program)) {
                self.programs.push(program.clone());
            }
        }
        let lap = self.lap();
        self.timing.queue += lap;
    }

    pub(crate) fn has_evaluated(&mut self) {
        let lap = self.lap();
        self.timing.evaluation += lap;
    }

    pub(crate) fn has_committed(&mut self) {
        let lap = self.lap();
        self.timing.commit += lap;
    }

    fn record(&self, program: &Program, path: Path, total: Duration) {
        program.meter.record(path, Timing { total, ..self.timing });
        if path != Path::Replay && program.deadline().is_some_and(|deadline| total > deadline) {
            program.meter.count_deadline_miss();
        }
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let total = self.started.elapsed();
        match self.operation.path().filter(|_| !self.programs.is_empty()) {
            Some(path) => {
                self.programs.iter().for_each(|program| self.record(program, path, total))
            }
            None => self.service.metrics.plain_request(self.operation).observe(total.as_secs_f64()),
        }
        if self.buffered_bytes > 0 {
            self.service.at_work.buffered_bytes.fetch_sub(self.buffered_bytes, Relaxed);
        }
        self.service.at_work.requests.fetch_sub(1, Relaxed);
    }
}
