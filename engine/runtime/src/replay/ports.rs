//! Moves one instant of one block between the caller's matrices and the workspace.

use std::array::from_fn;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use lockstep_circuit::Port;
use lockstep_kernel::Type;

use super::{BlockSpace, Job, front};
use crate::data::{Chunk, Columns, Place};
use crate::machine::Compiled;
use crate::plane::Bits;
use crate::vector::prefetch;
use crate::{Inputs, LANES, Outputs, Plane, Presence, PresenceMut, Values, ValuesMut, transpose};

/// The number and the column of each valued port.
fn valued<'a>(compiled: &'a Compiled, ports: &'a [Port]) -> impl Iterator<Item = (usize, Place)> {
    let place = |(index, port): (usize, &Port)| Some((index, compiled.place(port.value?)));
    ports.iter().enumerate().filter_map(place)
}

fn check_values(
    expected: impl Iterator<Item = (usize, Place)>,
    cells: usize,
    found: impl Iterator<Item = (Type, usize)>,
) {
    let expected = expected.map(|(_, place)| (place.ty, cells));
    assert!(expected.eq(found), "a whole column of its own type for each valued port");
}

fn plane_words(lanes: usize, instants: usize, ports: usize) -> usize {
    lanes.div_ceil(LANES) * instants * ports * 8
}

pub(super) fn check_inputs(compiled: &Compiled, inputs: &Inputs, lanes: usize) {
    let (ports, cells) = (&compiled.circuit.inputs, lanes * inputs.instants);
    match inputs.presence {
        Presence::Planes(words) => {
            assert_eq!(words.len(), plane_words(lanes, inputs.instants, ports.len()));
        }
        Presence::Rows(bytes) => assert_eq!(bytes.len(), cells * ports.len().div_ceil(8)),
    }
    let shapes = inputs.values.iter().map(|values| match values {
        Values::Boolean(values) => (Type::Boolean, values.len()),
        Values::Integer(values) => (Type::Integer, values.len()),
        Values::Float(values) => (Type::Float, values.len()),
        Values::Double(values) => (Type::Double, values.len()),
        Values::String(values) => (Type::String, values.len()),
    });
    check_values(valued(compiled, ports), cells, shapes);
}

/// Brings the inputs of `lanes`, which are one block, into the workspace.
pub(super) fn read(job: &Job, lanes: Range<usize>, instant: usize, space: &mut BlockSpace) {
    let Job { compiled, inputs, lane_count, .. } = *job;
    let ports = &compiled.circuit.inputs;
    let cells = |instant, width| {
        (instant * lane_count + lanes.start) * width..(instant * lane_count + lanes.end) * width
    };
    match inputs.presence {
        Presence::Planes(words) => {
            let first = (lanes.start / LANES * inputs.instants + instant) * ports.len() * 8;
            bytemuck::cast_slice_mut(&mut space.inputs)
                .copy_from_slice(&words[first..][..ports.len() * 8]);
        }
        Presence::Rows(rows) => {
            let width = ports.len().div_ceil(8);
            let (rows, later) =
                rows[..(instant + 1) * lane_count * width].split_at(cells(instant, width).end);
            // The next block's, which takes this instant soon.
            prefetch(&later[..later.len().min(LANES * width)]);
            let rows = &rows[cells(instant, width)];
            transpose::to_planes(compiled.vectors, rows, width, &mut space.inputs);
        }
    }

    let (columns, cells) = (&mut space.work.data.columns, cells(instant, 1));
    for (values, (port, place)) in inputs.values.iter().zip(valued(compiled, ports)) {
        let (start, cells) = (columns.start(place), cells.clone());
        match values {
            _ if !space.inputs[port].any() => {}
            Values::Boolean(values) => {
                read_flags(strip(values, cells, lane_count), &mut columns.flags[start..]);
            }
            Values::Integer(values) => {
                read_numbers(strip(values, cells, lane_count), &mut columns.narrow[start..])
            }
            Values::Float(values) => {
                read_numbers(strip(values, cells, lane_count), &mut columns.narrow[start..])
            }
            Values::Double(values) => {
                read_numbers(strip(values, cells, lane_count), &mut columns.wide[start..])
            }
            Values::String(values) => {
                for lane in (space.inputs[port] & Plane::first(cells.len())).ones() {
                    let text = Columns::share(&values[cells.start + lane]);
                    columns.texts[start + lane / 64][lane % 64] = text;
                }
            }
        }
    }
}

/// These cells. It asks for those of the next instant, which lie too far on to be foreseen.
fn strip<T>(values: &[T], cells: Range<usize>, lanes: usize) -> &[T] {
    prefetch(values.get(cells.start + lanes..cells.end + lanes).unwrap_or_default());
    &values[cells]
}

fn read_flags(values: &[bool], words: &mut [u64]) {
    // The product gathers the lowest bit of each byte in its highest byte.
    let pack =
        |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    let word = |bytes: &[u8; 64]| {
        bytes.as_chunks().0.iter().rfold(0, |word, bytes| word << 8 | pack(bytes))
    };
    let (whole, rest) = bytemuck::cast_slice(values).as_chunks();
    words.iter_mut().zip(whole).for_each(|(to, bytes)| *to = word(bytes));
    if !rest.is_empty() {
        words[whole.len()] = rest.iter().rfold(0, |word, &flag| word << 1 | u64::from(flag));
    }
}

fn write_flags(flags: Plane, values: &mut [bool]) {
    static SPREAD: LazyLock<[[bool; 8]; 256]> =
        LazyLock::new(|| from_fn(|byte| from_fn(|bit| byte >> bit & 1 == 1)));
    let (spread, bytes) = (&*SPREAD, flags.0.map(u64::to_le_bytes));
    let (whole, rest) = values.as_chunks_mut();
    whole
        .iter_mut()
        .zip(bytes.as_flattened())
        .for_each(|(to, &byte)| *to = spread[usize::from(byte)]);
    rest.iter_mut().zip(8 * whole.len()..).for_each(|(to, lane)| *to = flags.get(lane));
}

fn read_numbers<N: bytemuck::Pod, T: bytemuck::Pod>(values: &[N], chunks: &mut [Chunk<T>]) {
    for (values, chunk) in values.chunks(64).zip(chunks) {
        chunk.0[..values.len()].copy_from_slice(bytemuck::cast_slice(values));
    }
}

/// Some consecutive blocks' part of a matrix that is laid out instant by instant.
struct Strips<'a, T> {
    /// One for each instant, unless they are empty.
    strips: Vec<&'a mut [T]>,
    /// The items of one lane.
    width: usize,
}

impl<'a, T> Strips<'a, T> {
    fn new(items: &'a mut [T], lanes: usize, width: usize) -> Strips<'a, T> {
        Strips { strips: items.chunks_mut((lanes * width).max(1)).collect(), width }
    }

    fn take(&mut self, blocks: usize) -> Strips<'a, T> {
        let strips = self.strips.iter_mut().map(|strip| front(strip, blocks * LANES * self.width));
        Strips { strips: strips.collect(), width: self.width }
    }

    fn get(&mut self, block: usize, instant: usize) -> &mut [T] {
        let Some(strip) = self.strips.get_mut(instant) else { return &mut [] };
        let end = strip.len().min((block + 1) * LANES * self.width);
        &mut strip[end.min(block * LANES * self.width)..end]
    }
}

enum PresenceStrips<'a> {
    /// With the words of one block, and of one of its instants.
    Planes {
        words: &'a mut [u64],
        block_size: usize,
        instant_size: usize,
    },
    Rows(Strips<'a, u8>),
}

enum ValueStrips<'a> {
    Flags(Strips<'a, bool>),
    Narrow(Strips<'a, u32>),
    Wide(Strips<'a, u64>),
    Texts(Strips<'a, Arc<str>>),
}

/// Where the outputs of some consecutive blocks go. It counts blocks from its own first.
pub(super) struct Destination<'a> {
    presence: PresenceStrips<'a>,
    values: Vec<ValueStrips<'a>>,
}

impl<'a> Destination<'a> {
    pub fn new(compiled: &Compiled, outputs: Outputs<'a>, lanes: usize, instants: usize) -> Self {
        let (ports, cells) = (&compiled.circuit.outputs, lanes * instants);
        let presence = match outputs.presence {
            PresenceMut::Planes(words) => {
                assert_eq!(words.len(), plane_words(lanes, instants, ports.len()));
                let instant_size = ports.len() * 8;
                PresenceStrips::Planes { words, block_size: instants * instant_size, instant_size }
            }
            PresenceMut::Rows(bytes) => {
                assert_eq!(bytes.len(), cells * ports.len().div_ceil(8));
                PresenceStrips::Rows(Strips::new(bytes, lanes, ports.len().div_ceil(8)))
            }
        };
        let narrow = |bits| ValueStrips::Narrow(Strips::new(bits, lanes, 1));
        let wide = |bits| ValueStrips::Wide(Strips::new(bits, lanes, 1));
        let (shapes, values): (Vec<_>, _) = (outputs.values.into_iter())
            .map(|values| match values {
                ValuesMut::Boolean(all) => {
                    ((Type::Boolean, all.len()), ValueStrips::Flags(Strips::new(all, lanes, 1)))
                }
                ValuesMut::Integer(all) => {
                    ((Type::Integer, all.len()), narrow(bytemuck::cast_slice_mut(all)))
                }
                ValuesMut::Float(all) => {
                    ((Type::Float, all.len()), narrow(bytemuck::cast_slice_mut(all)))
                }
                ValuesMut::Double(all) => {
                    ((Type::Double, all.len()), wide(bytemuck::cast_slice_mut(all)))
                }
                ValuesMut::String(all) => {
                    ((Type::String, all.len()), ValueStrips::Texts(Strips::new(all, lanes, 1)))
                }
            })
            .unzip();
        check_values(valued(compiled, ports), cells, shapes.into_iter());
        Destination { presence, values }
    }

    /// Removes the first `blocks`, or as many as there are.
    pub fn take(&mut self, blocks: usize) -> Destination<'a> {
        let presence = match &mut self.presence {
            &mut PresenceStrips::Planes { ref mut words, block_size, instant_size } => {
                let words = front(words, blocks * block_size);
                PresenceStrips::Planes { words, block_size, instant_size }
            }
            PresenceStrips::Rows(rows) => PresenceStrips::Rows(rows.take(blocks)),
        };
        let values = self.values.iter_mut().map(|values| match values {
            ValueStrips::Flags(strips) => ValueStrips::Flags(strips.take(blocks)),
            ValueStrips::Narrow(strips) => ValueStrips::Narrow(strips.take(blocks)),
            ValueStrips::Wide(strips) => ValueStrips::Wide(strips.take(blocks)),
            ValueStrips::Texts(strips) => ValueStrips::Texts(strips.take(blocks)),
        });
        Destination { presence, values: values.collect() }
    }

    /// The block's planes from this instant on, if the outputs are planes.
    pub fn planes(&mut self, block: usize, instant: usize) -> Option<&mut [u64]> {
        match &mut self.presence {
            PresenceStrips::Planes { words, block_size, instant_size } => {
                Some(&mut words[block * *block_size..][instant * *instant_size..*block_size])
            }
            PresenceStrips::Rows(_) => None,
        }
    }

    /// Takes one instant's outputs from the workspace.
    pub fn write(&mut self, compiled: &Compiled, space: &BlockSpace, block: usize, instant: usize) {
        if let PresenceStrips::Rows(rows) = &mut self.presence {
            prefetch(rows.get(block + 1, instant));
            let width = rows.width;
            transpose::to_rows(compiled.vectors, &space.outputs, width, rows.get(block, instant));
        } else if let Some(words) = self.planes(block, instant) {
            words[..8 * space.outputs.len()].copy_from_slice(bytemuck::cast_slice(&space.outputs));
        }

        let columns = &space.work.data.columns;
        let ports = valued(compiled, &compiled.circuit.outputs);
        for (values, (port, place)) in self.values.iter_mut().zip(ports) {
            let (start, present) = (columns.start(place), &space.outputs[port]);
            match values {
                ValueStrips::Flags(strips) => {
                    prefetch(strips.get(block, instant + 1));
                    let flags = Plane::read(&columns.flags, place.column as usize);
                    write_flags(flags & *present, strips.get(block, instant));
                }
                ValueStrips::Narrow(strips) => {
                    write_numbers(&columns.narrow[start..], present, strips.get(block, instant));
                }
                ValueStrips::Wide(strips) => {
                    write_numbers(&columns.wide[start..], present, strips.get(block, instant));
                }
                ValueStrips::Texts(strips) => {
                    for (lane, value) in strips.get(block, instant).iter_mut().enumerate() {
                        match &columns.texts[start + lane / 64][lane % 64] {
                            Some(text) if present.get(lane) => value.clone_from(text),
                            _ if value.is_empty() => {}
                            _ => *value = Arc::default(),
                        }
                    }
                }
            }
        }
    }
}

/// An absent output's column may hold another caller's values, which must not get out.
fn write_numbers<T: Copy + Default>(chunks: &[Chunk<T>], present: &Plane, values: &mut [T]) {
    for ((values, chunk), &mask) in values.chunks_mut(64).zip(chunks).zip(&present.0) {
        let mut shown = Chunk([T::default(); 64]);
        shown.blend(chunk, mask);
        values.copy_from_slice(&shown.0[..values.len()]);
    }
}
