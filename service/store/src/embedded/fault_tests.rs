//! Random histories of commits, disk faults and crashes, compared with a plain map.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::{Bound, ControlFlow};
use std::sync::{Arc, Mutex, MutexGuard};

use bytes::Bytes;
use fastrand::Rng;
use redb::{BackendError, Database, StorageBackend};

use super::entry::{Change, Shelf};
use super::writer::{Request, Writer};
use crate::{Revision, Write};

type Model = BTreeMap<String, Bytes>;

#[derive(Clone, Debug, Default)]
struct Disk(Arc<Mutex<DiskState>>);

#[derive(Debug, Default)]
struct DiskState {
    bytes: Vec<u8>,
    /// How many more writes and syncs succeed, if a fault is planned.
    healthy_for: Option<u32>,
    /// Whether the fault strikes once, or stays until the test lifts it.
    is_brief: bool,
    failed_syncs: u32,
    syncs: u32,
}

impl Disk {
    fn state(&self) -> MutexGuard<'_, DiskState> {
        self.0.lock().unwrap()
    }

    fn writable(&self) -> io::Result<MutexGuard<'_, DiskState>> {
        let mut state = self.state();
        if state.healthy_for == Some(0) {
            state.healthy_for = (!state.is_brief).then_some(0);
            return Err(ErrorKind::StorageFull.into());
        }
        state.healthy_for = state.healthy_for.map(|count| count - 1);
        Ok(state)
    }

    fn writer(&self) -> Writer {
        let disk = self.clone();
        Writer::new(Box::new(move || Ok(Database::builder().create_with_backend(disk.clone())?)))
            .unwrap()
    }

    /// What a process killed now would leave behind.
    fn after_crash(&self) -> Disk {
        let bytes = self.state().bytes.clone();
        Disk(Arc::new(Mutex::new(DiskState { bytes, ..DiskState::default() })))
    }
}

impl StorageBackend for Disk {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.state().bytes.len() as u64)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        out.copy_from_slice(&self.state().bytes[offset as usize..][..out.len()]);
        Ok(())
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        let mut state = self.writable()?;
        let kept = state.bytes.len().min(length as usize);
        let mut resized = vec![0; length as usize];
        resized[..kept].copy_from_slice(&state.bytes[..kept]);
        state.bytes = resized;
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        let result = self.writable().map(drop);
        self.state().syncs += 1;
        self.state().failed_syncs += u32::from(result.is_err());
        Ok(result?)
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.writable()?.bytes[offset as usize..][..data.len()].copy_from_slice(data);
        Ok(())
    }
}

const KEYS: u32 = 40;

fn random_changes(rng: &mut Rng) -> Vec<Change> {
    let change = |_| {
        let length = match rng.u32(..8) {
            0 => None,
            1 => Some(rng.usize(2040..5000)),
            _ => Some(rng.usize(..200)),
        };
        let content = length.map(|length| vec![rng.u8(..); length].into());
        Change::new(Shelf::Sessions, &rng.u32(..KEYS).to_string(), content)
    };
    (0..3).map(change).collect()
}

fn apply(model: &mut Model, changes: Vec<Change>) {
    for Change { id, content, .. } in changes {
        match content {
            Some(content) => model.insert(id.to_string(), content),
            None => model.remove(&*id),
        };
    }
}

fn assert_holds(writer: &mut Writer, model: &Model) {
    let mut found = Vec::new();
    let visited = writer.map().unwrap().visit(Shelf::Sessions, Bound::Unbounded, |entry| {
        found.push((entry.id.to_owned(), entry.bytes()?));
        Ok(ControlFlow::Continue(()))
    });
    visited.unwrap();
    assert!(found == Vec::from_iter(model.clone()), "the store differs from the model");
}

#[test]
fn failed_commits_leave_no_trace_and_acknowledged_ones_survive() {
    let mut rng = Rng::with_seed(5);
    let (mut disk, mut model) = (Disk::default(), Model::new());
    let mut writer = disk.writer();
    let (mut failures, mut failed_syncs) = (0, 0);
    for _ in 0..600 {
        let is_brief = rng.bool();
        disk.state().healthy_for = (rng.u32(..4) == 0).then(|| rng.u32(..12));
        disk.state().is_brief = is_brief;
        let changes = random_changes(&mut rng);
        let result = writer.commit(&changes);
        disk.state().healthy_for = None;
        failed_syncs += std::mem::take(&mut disk.state().failed_syncs);
        match result {
            Ok(()) => apply(&mut model, changes),
            Err(_) => failures += 1,
        }
        if (result.is_ok() || is_brief) && rng.u32(..12) == 0 {
            disk = disk.after_crash();
            writer = disk.writer();
        }
        assert_holds(&mut writer, &model);
    }
    assert!(failures > 50 && failed_syncs > 5, "{failures} failures, {failed_syncs} of syncs");
}

#[test]
fn the_journal_and_replaced_parts_do_not_pile_up() {
    let mut rng = Rng::with_seed(6);
    let mut disk = Disk::default();
    let mut writer = disk.writer();
    for round in 1..=400 {
        writer.commit(&random_changes(&mut rng)).unwrap();
        if round % 37 == 0 {
            disk = disk.after_crash();
            writer = disk.writer();
        }
    }
    for round in 0..5 * KEYS {
        let id = (round % KEYS).to_string();
        writer.commit(&[Change::new(Shelf::Sessions, &id, Some(vec![0; 1000].into()))]).unwrap();
    }
    let (rows, parts) = writer.map().unwrap().overhead().unwrap();
    assert!(rows < 50, "{rows} rows");
    assert_eq!(parts, 0);
}

#[test]
fn deleting_a_large_content_frees_its_room() {
    let mut writer = Disk::default().writer();
    let steps =
        [("large", Some(1 << 20)), ("a", Some(1)), ("large", None), ("a", None), ("a", None)];
    for (id, length) in steps {
        let content = length.map(|length| vec![0; length].into());
        writer.commit(&[Change::new(Shelf::Sessions, id, content)]).unwrap();
    }
    assert_eq!(writer.map().unwrap().overhead().unwrap().1, 0);
}

#[test]
fn waiting_writes_share_a_commit_and_are_answered_after_it() {
    let syncs_for = |count: usize| {
        let (disk, (sender, requests)) = (Disk::default(), std::sync::mpsc::channel());
        let (mut model, mut answers) = (Model::new(), Vec::new());
        for id in (0..count).map(|number| number.to_string()) {
            let (reply, answer) = tokio::sync::oneshot::channel();
            let (program, record) = ("p".into(), Some(Bytes::from(id.clone())));
            let write = Write { id: id.as_str().into(), program, expected: Revision::NONE, record };
            sender.send(Request::Write(write, reply)).unwrap();
            model.insert(id.clone(), id.into());
            answers.push(answer);
        }
        let writer = disk.writer();
        let thread = std::thread::spawn(move || writer.serve(&requests));
        assert_eq!(answers.remove(0).blocking_recv(), Ok(Ok(())));
        assert_holds(&mut disk.after_crash().writer(), &model);
        let syncs = disk.state().syncs;
        drop(sender);
        thread.join().unwrap();
        syncs
    };
    assert_eq!(syncs_for(500), syncs_for(1));
}
