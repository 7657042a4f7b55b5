//! Claims on the chunks between two workers, in stages that only a barrier or a message keeps apart.

use std::sync::{Arc, Mutex};

use foresample::internals::Slot;
use foresample::internals::shard::{Channels, Transport};

use crate::explore::{Search, explore, on_threads};
use crate::fixtures::{Watched, mesh, ports, receive};

const CHUNKS: usize = 2;
const STAGES: u8 = 2;

/// Each chunk has a cell that counts its stages, so a chunk that is done twice, by both or by neither fails the test.
#[test]
fn every_chunk_of_every_stage_goes_to_one_worker() {
    for has_barriers in [true, false] {
        let (layout, most_taken) = (mesh(2), Arc::new(Mutex::new([0; 2])));
        let seen = most_taken.clone();
        explore(Search::Bounded { preemptions: 2, stale_loads: 1 }, move || {
            let (cells, seen) = (Watched::zeros(CHUNKS), seen.clone());
            on_threads(ports(&layout), move |id, mut port| {
                let mut words = Vec::new();
                for stage in 0..STAGES {
                    let mut taken = 0;
                    while port.claim(1 - id, CHUNKS) {
                        let cell = &cells[if id == 0 { taken } else { CHUNKS - 1 - taken }];
                        assert_eq!(cell.get(), stage);
                        cell.set(stage + 1);
                        taken += 1;
                    }
                    seen.lock().map(|mut most| most[id] = taken.max(most[id])).unwrap();
                    if has_barriers {
                        port.arrive();
                        port.wait_for(|port| port.have_all_arrived().then_some(())).unwrap();
                    } else {
                        port.send(1 - id, &[0]);
                        if words.len() <= stage.into() {
                            words.extend(receive(&mut port, 1 - id, 1).unwrap());
                        }
                        port.flush().unwrap();
                    }
                }
                assert!(cells.iter().all(|cell| cell.get() == STAGES));
            });
        });
        assert_eq!(*most_taken.lock().unwrap(), [CHUNKS; 2], "either worker can take all");
    }
}
