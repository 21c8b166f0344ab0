//! Several nodes on one JetStream.

use std::cell::Cell;

use futures_util::future::join_all;
use lockstep_store::Error;

use crate::*;

#[tokio::test]
async fn stale_revisions_are_refused() {
    let Some(servers) = Servers::start(1, "").await else { return };
    let store = node(&servers.url()).await;
    for record in [noise(1, 10), noise(2, 1 << 20)] {
        let first = store.write(create("s", record.clone())).await.unwrap();
        let second = store.write(put("s", first, record.clone())).await.unwrap();
        for write in [create("s", record.clone()), put("s", first, ""), delete("s", first)] {
            assert_eq!(store.write(write).await, Err(Error::Conflict));
        }
        assert_eq!(store.fetch("s", second).await, Ok(Fetched::Unchanged));

        store.write(delete("s", second)).await.unwrap();
        assert_eq!(store.write(put("s", second, "")).await, Err(Error::Conflict));
        let again = store.write(create("s", record)).await.unwrap();
        assert_eq!(store.write(put("s", second, "")).await, Err(Error::Conflict));
        store.write(delete("s", again)).await.unwrap();
    }
    assert!(stream_bytes(&servers, "lockstep_store").await < 4096);
}

/// Sent together, these would all pass the check that a 2.9 leader makes before replicating.
async fn one_of_simultaneous_writes_wins(nodes: &[Store]) {
    let mut revision = Revision::NONE;
    for round in 0..60 {
        let writes = nodes.iter().cycle().zip(0..6);
        let writes = writes.map(|(node, n)| node.write(put("s", revision, vec![round, n])));
        let results = join_all(writes).await;
        let winners = Vec::from_iter((0..6).filter(|&n| results[n] != Err(Error::Conflict)));
        assert_eq!(winners.len(), 1, "{results:?}");
        revision = results[winners[0]].clone().unwrap();
        for node in nodes {
            let found = session(node, "s").await;
            assert_eq!(
                (found.revision, &*found.record),
                (revision, &[round, winners[0] as u8][..])
            );
        }
    }
}

async fn no_session_outlives_its_program(creator: &Store, deleter: &Store) {
    let (mut created, mut deleted) = (0, 0);
    for round in 0..40 {
        let id = format!("contested-{round}");
        creator.put_program(&id, "blob".into(), Bytes::new()).await.unwrap();
        let creation = async {
            // Each read takes about as long as one step of the deletion.
            for _ in 0..round % 10 {
                creator.program(&id).await.unwrap();
            }
            creator.write(Write { program: id.as_str().into(), ..create(&id, "") }).await
        };
        match tokio::join!(creation, deleter.delete_program(&id)) {
            (Ok(revision), Err(Error::ProgramInUse)) => {
                assert!(deleter.program(&id).await.unwrap().is_some());
                creator.write(delete(&id, revision)).await.unwrap();
                created += 1;
            }
            (Err(Error::ProgramMissing), Ok(true)) => deleted += 1,
            both => panic!("{both:?}"),
        }
        assert_eq!(creator.fetch(&id, Revision::NONE).await, Ok(Fetched::Missing));
    }
    assert!(created > 0 && deleted > 0, "{created} created, {deleted} deleted");
}

#[tokio::test]
async fn nodes_on_different_replicas_agree() {
    let Some(mut servers) = Servers::start(3, "").await else { return };
    let urls = Vec::from_iter((0..3).map(|index| format!("nats://{}", servers.address(index))));
    let nodes = join_all(urls.iter().map(|url| node(url))).await;
    one_of_simultaneous_writes_wins(&nodes).await;
    no_session_outlives_its_program(&nodes[0], &nodes[1]).await;
    races_leave_nothing_that_a_crash_brings_back(&mut servers, &nodes[0]).await;
}

/// After writes that it refused late, nats-server 2.9 would recover with earlier values.
async fn races_leave_nothing_that_a_crash_brings_back(servers: &mut Servers, store: &Store) {
    let mut revision = Revision::NONE;
    for version in 0..10 {
        revision = store.write(put("t", revision, version.to_string())).await.unwrap();
    }
    let before = [session(store, "s").await, session(store, "t").await];
    (0..3).for_each(|index| servers.kill(index));
    for index in 0..3 {
        servers.restart(index).await;
    }
    servers.leader().await;
    until_ready(store).await;
    assert_eq!([session(store, "s").await, session(store, "t").await], before);
}

/// Adds one to a counter until told to stop. A read must never show less than was acknowledged.
async fn count(store: &Store, id: &str, acknowledged: &Cell<u64>, stops: &Cell<bool>) -> u64 {
    let mut unknown = 0;
    while !stops.get() {
        let at_least = acknowledged.get();
        let found = match store.fetch(id, Revision::NONE).await {
            Ok(Fetched::Found(found)) => found,
            Err(Error::Unavailable(_)) => {
                until_ready(store).await;
                continue;
            }
            other => panic!("{id} reads {other:?}"),
        };
        let value = counter(&found);
        assert!(value >= at_least, "{id} reads {value} after {at_least} increments");
        match store.write(put(id, found.revision, (value + 1).to_string())).await {
            Ok(_) => acknowledged.set(acknowledged.get() + 1),
            Err(Error::OutcomeUnknown) => unknown += 1,
            Err(Error::Conflict | Error::Unavailable(_)) => {}
            Err(error) => panic!("{error}"),
        }
    }
    unknown
}

fn counter(session: &Session) -> u64 {
    str::from_utf8(&session.record).unwrap().parse().unwrap()
}

#[tokio::test]
async fn no_write_is_lost_or_doubled_when_leaders_are_killed() {
    let Some(mut servers) = Servers::start(3, "").await else { return };
    let nodes = &[node(&servers.url()).await, node(&servers.url()).await];
    let (counts, stops) = (&vec![Cell::new(0); 6], &Cell::new(false));
    let load = join_all(counts.iter().enumerate().map(|(id, acknowledged)| async move {
        let id = &id.to_string();
        nodes[0].write(create(id, "0")).await.unwrap();
        let counting = nodes.iter().map(|node| count(node, id, acknowledged, stops));
        join_all(counting).await.into_iter().sum::<u64>()
    }));
    let progress = async || {
        let goals = Vec::from_iter(counts.iter().map(|count| count.get() + 30));
        let has_met = || counts.iter().zip(&goals).all(|(count, goal)| count.get() >= *goal);
        eventually("every counter to advance", async || has_met().then_some(())).await;
    };
    let faults = async {
        for _ in 0..2 {
            progress().await;
            let leader = servers.leader().await;
            servers.kill(leader);
            progress().await;
            servers.restart(leader).await;
        }
        stops.set(true);
    };
    let (unknown, ()) = tokio::join!(load, faults);
    for (id, (count, unknown)) in counts.iter().zip(unknown).enumerate() {
        let value = counter(&session(&nodes[1], &id.to_string()).await);
        let possible = count.get()..=count.get() + unknown;
        assert!(possible.contains(&value), "counter {id} is {value}, not in {possible:?}");
    }
}
