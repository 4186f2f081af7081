//! The weights of separable filters in device memory, which are kept for later calls.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use texwarp_core::requests::{Axis, Weights, WeightsKey};
use texwarp_core::{Result, Wrap, lock};
use texwarp_kernels::filter::convolve::Span;
use texwarp_kernels::launch::{record, resample};

use crate::allocation::Allocation;
use crate::row_groups::{self, RowGroups};
use crate::session::CudaSession;
use crate::stream::Event;

/// Beyond either, the upload that has gone unused for longest is dropped.
const MOST_KEPT_BYTES: usize = 16 << 20;
const MOST_KEPT_UPLOADS: usize = 64;

/// One axis, as the kernels read it.
pub struct Table {
    pub spans: Vec<Span>,
    /// No span is longer.
    pub stride: usize,
    /// Each is one run of taps, and does not go round the end of the source.
    pub is_plain: bool,
    pub axis: resample::Axis,
    /// Present if any job asked for them.
    pub groups: Option<resample::Groups>,
}

#[derive(Clone, Copy)]
pub struct Wanted {
    pub axis: Axis,
    pub wrap: Wrap,
    pub with_groups: bool,
}

/// The tables that one batch lacked. They share an allocation, since a batch of crops has hundreds.
struct Upload {
    tables: HashMap<WeightsKey, Arc<Table>>,
    memory: Arc<Allocation>,
    /// What follows their copy, until it is seen to have passed.
    arrival: Option<Event>,
}

/// The latest to be used comes first. The device's context must be current in every call.
#[derive(Default)]
pub struct KeptWeights(Mutex<VecDeque<Upload>>);

impl KeptWeights {
    /// Whether there were any.
    pub fn clear(&self) -> bool {
        !std::mem::take(&mut *lock(&self.0)).is_empty()
    }

    fn keep(&self, upload: Upload) {
        let mut uploads = lock(&self.0);
        if upload.memory.bytes() <= MOST_KEPT_BYTES {
            uploads.push_front(upload);
        }
        let bytes = |uploads: &VecDeque<Upload>| {
            uploads.iter().map(|own| own.memory.bytes()).sum::<usize>()
        };
        while uploads.len() > MOST_KEPT_UPLOADS || bytes(&uploads) > MOST_KEPT_BYTES {
            uploads.pop_back();
        }
    }
}

impl CudaSession<'_> {
    /// A table for each, which lasts as long as the session.
    pub fn weights(&mut self, wanted: &[Wanted]) -> Result<Vec<Arc<Table>>> {
        let key = |wanted: &Wanted| WeightsKey::new(&wanted.axis, wanted.wrap);
        let mut lacking = HashMap::new();
        for own in wanted {
            lacking.entry(key(own)).or_insert(*own).with_groups |= own.with_groups;
        }
        let mut tables = self.take_kept(&mut lacking)?;
        if !lacking.is_empty() {
            // The jobs' order, so that the bytes sent are the same each time.
            let in_order: Vec<_> = wanted
                .iter()
                .filter_map(|own| lacking.remove(&key(own)))
                .collect();
            let upload = self.upload_weights(&in_order)?;
            tables.extend(upload.tables.clone());
            self.cuda.weights.keep(upload);
        }
        Ok(wanted.iter().map(|own| tables[&key(own)].clone()).collect())
    }

    /// Gives those that are on the device already, and removes them from `lacking`.
    fn take_kept(
        &mut self,
        lacking: &mut HashMap<WeightsKey, Wanted>,
    ) -> Result<HashMap<WeightsKey, Arc<Table>>> {
        let (mut uploads, mut found) = (lock(&self.cuda.weights.0), HashMap::new());
        for index in 0..uploads.len() {
            let upload = &mut uploads[index];
            let serves = |(key, wanted): (&WeightsKey, &Wanted)| {
                let table = upload.tables.get(key)?;
                (table.groups.is_some() || !wanted.with_groups).then(|| (*key, table.clone()))
            };
            let served: Vec<_> = lacking.iter().filter_map(serves).collect();
            if served.is_empty() {
                continue;
            }
            match &upload.arrival {
                Some(arrival) if arrival.has_passed()? => upload.arrival = None,
                // A caller's stream runs calls ahead of the device, and the copy is usually its own.
                Some(arrival) if self.queue().is_redirected() => {
                    self.queue().stream().wait_for(arrival)?
                }
                Some(_) => continue,
                None => {}
            }
            self.in_use.push(upload.memory.clone());
            found.extend(served);
            lacking.retain(|key, _| !found.contains_key(key));
            uploads.make_contiguous()[..=index].rotate_right(1);
        }
        Ok(found)
    }

    fn upload_weights(&mut self, wanted: &[Wanted]) -> Result<Upload> {
        let axes: Vec<_> = wanted.iter().map(|own| (own.axis, own.wrap)).collect();
        let mut bytes = Vec::<u8>::new();
        let mut append = |part: &[u8]| {
            let start = bytes.len().next_multiple_of(size_of::<Span>());
            bytes.resize(start, 0);
            bytes.extend_from_slice(part);
            start as u64
        };
        let mut tables = Vec::new();
        for (own, weights) in wanted.iter().zip(Weights::of_axes(&axes)?) {
            let (outputs, longest) = (
                weights.spans.len(),
                weights
                    .spans
                    .iter()
                    .fold(0, |most, span| span.count.max(most)),
            );
            // Tap by tap, so that the lanes of a warp read neighbours.
            let weight = |output, tap| weights.of(output).get(tap).copied().unwrap_or(0.0);
            let by_tap = (0..longest as usize)
                .flat_map(|tap| (0..outputs).map(move |output| weight(output, tap)));
            let axis = resample::Axis {
                spans: append(&record::to_bytes(&weights.spans)),
                weights: append(bytemuck::cast_slice(&by_tap.collect::<Vec<f32>>())),
                sources: own.axis.sources,
                outputs: outputs as u32,
                run_length: weights.run_length,
                has_floors: weights.spans[0].has_floor(),
            };
            let groups = own
                .with_groups
                .then(|| RowGroups::new(&weights, axis.sources));
            let groups = groups.map(|groups| resample::Groups {
                rows: append(bytemuck::cast_slice(&groups.rows)),
                weights: append(bytemuck::cast_slice(&groups.weights)),
                stride: groups.stride,
            });
            let is_within = |span| row_groups::is_within(span, axis.sources);
            let is_plain = longest <= weights.run_length && weights.spans.iter().all(is_within);
            let (stride, spans) = (weights.stride, weights.spans);
            tables.push((
                WeightsKey::new(&own.axis, own.wrap),
                Table {
                    spans,
                    stride,
                    is_plain,
                    axis,
                    groups,
                },
            ));
        }
        let memory = self.upload_bytes(&bytes)?;
        let placed = tables.into_iter().map(|(key, mut table)| {
            let (axis, groups) = (&mut table.axis, table.groups.iter_mut());
            let offsets = groups.flat_map(|groups| [&mut groups.rows, &mut groups.weights]);
            (offsets.chain([&mut axis.spans, &mut axis.weights]))
                .for_each(|offset| *offset += memory.address);
            (key, Arc::new(table))
        });
        Ok(Upload {
            tables: placed.collect(),
            arrival: Some(Event::after(self.queue().stream())?),
            memory,
        })
    }
}
