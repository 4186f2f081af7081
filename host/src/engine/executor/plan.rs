//! Plans a job from the shape of its source alone.

use std::ops::Range;
use std::sync::Arc;

use texwarp_core::requests::Missing;
use texwarp_core::{Band, BorderUnits, Few, Layout, Result, Shape, Strided, require};

use super::groups::{Group, check_border, groups};
use crate::ops::{AnyOperation, AnyPlan};

/// One plane that is filtered: a group's texels, or else their values or their weights.
pub struct Layer<'a> {
    pub shape: Shape,
    pub operation: AnyOperation<'a>,
    pub plan: AnyPlan<'a>,
}

/// The plan for one group of channels.
#[derive(Clone)]
pub struct GroupPlan<'a> {
    pub group: Group,
    pub layout: Layout,
    /// With it there are two layers, and each result is their quotient.
    pub missing: Option<Missing>,
    /// Groups and images that are alike share them.
    pub layers: Arc<[Layer<'a>]>,
    /// If the layers are for a part of the source and of the result.
    pub band: Option<Band>,
    /// All else here is of the source and the result with x and y exchanged.
    pub is_transposed: bool,
}

pub struct JobPlan<'a> {
    pub groups: Few<GroupPlan<'a>>,
    /// With all channels, and in the source's number type if they are pictures.
    pub results: Few<Shape>,
}

impl<'a> JobPlan<'a> {
    /// For results that keep their type, from a source that has no mask.
    pub fn new(source: Shape, layout: Layout, operation: &AnyOperation<'a>) -> Result<Self> {
        Self::for_arrays(source, layout, operation, false, false)
    }

    /// `is_converted` is for results that are scaled, or go to another type.
    pub fn for_arrays(
        source: Shape,
        layout: Layout,
        operation: &AnyOperation<'a>,
        is_converted: bool,
        is_masked: bool,
    ) -> Result<Self> {
        let transposed = operation.transposed(&source).filter(|_| layout.is_flat());
        let (is_transposed, number) = (transposed.is_some(), source.number);
        let (mut operation, source, layout) = match transposed {
            Some(operation) => (
                operation,
                source.transposed(),
                Layout::flat(source.transposed().size),
            ),
            None => (operation.clone(), source, layout),
        };
        operation.admit(number, is_masked)?;
        let mut nodata = operation.nodata_mut().and_then(Option::take);
        let edges = operation.edges().copied().unwrap_or_default();
        let mut border = edges.color(&source)?;
        if !matches!(edges.units, BorderUnits::Stored(_)) {
            check_border(border, number)?;
        }
        if let Some(given) = nodata.filter(|_| !is_masked) {
            let held = Missing::held_by(number, given)?;
            // A copy mixes nothing, so only its default border has to read as missing.
            if nodata.take_if(|_| operation.copies()).is_some() && edges.has_default_border() {
                let white = number.is_code().then(|| number.white());
                border = [held / white.unwrap_or(1.0); 4];
            }
        }
        let has_missing = nodata.is_some() || is_masked;
        let mut groups = groups(
            source,
            border,
            edges.units,
            operation.copies() && !is_converted,
            operation.votes(),
        )?;
        if operation.gradient().is_some() {
            groups = Few::One(Group::summing(&groups));
        }
        if let Some(option) = operation.joins_channels() {
            require!(!has_missing, "{option} cannot be combined with nodata");
            require!(
                groups.len() == 1,
                "{option} takes at most 4 channels, not {}",
                source.channels
            );
        }
        require!(
            !is_masked || operation.nodata_mut().is_some(),
            "this operation takes no masked array"
        );
        let mut plans = Few::<GroupPlan>::new();
        for group in groups.iter().cloned() {
            let plan = match plans.last().filter(|last| last.group.is_like(&group)) {
                Some(last) => GroupPlan {
                    group,
                    ..last.clone()
                },
                None => {
                    let missing = has_missing.then(|| Missing::new(group.shape, nodata, is_masked));
                    GroupPlan::new(group, layout, missing.transpose()?, &operation)?
                }
            };
            plans.push(GroupPlan {
                is_transposed,
                ..plan
            });
        }
        let is_one_plane = groups.len() == 1 && plans[0].layers[0].shape == source && !has_missing;
        let whole = |result: Shape| match operation.makes_pictures() {
            true if is_one_plane => result,
            true => Shape {
                size: result.size,
                ..source
            },
            false if groups.len() == 1 => result,
            false => Shape {
                channels: source.channels,
                ..result
            },
        };
        let mut results = plans[0].layers[0].plan.results();
        for result in results.iter_mut() {
            *result = match is_transposed {
                true => whole(*result).transposed(),
                false => whole(*result),
            };
        }
        Ok(Self {
            groups: plans,
            results,
        })
    }

    /// Makes each channel a group of its own, where that gives the same results. A planar array is then
    /// read and written in place.
    pub fn split_into_planes(&mut self) -> Result<()> {
        let mut plans = Few::<GroupPlan>::new();
        for whole in &self.groups {
            let is_plain = whole.missing.is_none()
                && !whole.is_transposed
                && !whole.layers[0].operation.votes();
            let Some(planes) = whole.group.planes().filter(|_| is_plain) else {
                return Ok(());
            };
            for group in planes {
                plans.push(
                    match plans.last().filter(|last| last.group.is_like(&group)) {
                        Some(last) => GroupPlan {
                            group,
                            ..last.clone()
                        },
                        None => {
                            GroupPlan::new(group, whole.layout, None, &whole.layers[0].operation)?
                        }
                    },
                );
            }
        }
        self.groups = plans;
        Ok(())
    }

    /// About how much memory the job takes on the host, beside a source in rows without gaps.
    #[cfg(feature = "jobs")]
    pub fn bytes(&self) -> usize {
        let first = &self.groups[0];
        if let ([_], [layer]) = (&self.groups[..], &first.layers[..])
            && layer.shape == first.group.shape
            && !first.is_transposed
        {
            return layer.plan.bytes(&layer.shape);
        }
        // One group is converted at a time, and the first is the widest.
        first.source_bytes()
            + first.drawn_bytes()
            + self.results.iter().map(Shape::bytes).sum::<usize>()
    }
}

impl<'a> GroupPlan<'a> {
    fn new(
        group: Group,
        layout: Layout,
        missing: Option<Missing>,
        operation: &AnyOperation<'a>,
    ) -> Result<Self> {
        let layer = |shape: Shape, border: [f64; 4]| {
            let mut operation = operation.clone();
            operation
                .edges()
                .into_iter()
                .for_each(|edges| edges.set_border(border));
            let plan = operation.plan(shape, layout)?;
            Ok(Layer {
                shape,
                operation,
                plan,
            })
        };
        let layers: Arc<[_]> = match missing {
            None => Arc::new([layer(group.shape.as_filtered(), group.border)?]),
            Some(missing) => {
                // The default border is missing. The group's cannot tell: for data, 0 looks the same.
                let given = operation.clone().edges().copied();
                let borders = match given.is_none_or(|edges| edges.has_default_border()) {
                    true => [[0.0; 4]; 2],
                    false => missing.split_border(group.border)?,
                };
                let layers = missing.layers().into_iter().zip(borders);
                (layers.map(|(shape, border)| layer(shape.resized(shape.size)?, border)))
                    .collect::<Result<_>>()?
            }
        };
        Ok(Self {
            group,
            layout,
            missing,
            layers,
            band: None,
            is_transposed: false,
        })
    }

    /// Those that its source is loaded into: one for each layer, or for each four channels of one that has more.
    pub fn planes(&self) -> impl Iterator<Item = Shape> {
        self.layers.iter().flat_map(|&Layer { shape, .. }| {
            let firsts = (0..shape.channels).step_by(4);
            firsts.map(move |first| shape.with_channels((shape.channels - first).min(4)))
        })
    }

    /// What it reads or writes of a job's source, of a result, or of their masks.
    pub fn view_of(&self, array: Strided) -> Strided {
        let own = self.group.within(array);
        if self.is_transposed {
            own.transposed()
        } else {
            own
        }
    }

    /// The plan for some rows of the result, if that can be cut there.
    pub fn band(&self, rows: Range<u32>) -> Option<Self> {
        let (mut layers, mut band) = (Vec::new(), None);
        for Layer {
            shape,
            operation,
            plan,
        } in self.layers.iter()
        {
            let (part, region) = plan.band(rows.clone(), shape)?;
            band = Some(Band {
                first_row: rows.start,
                rows: rows.len() as u32,
                region,
                ..Band::whole(shape.size, plan.results()[0].size)
            });
            layers.push(Layer {
                shape: Shape {
                    size: region.size,
                    ..*shape
                },
                operation: operation.clone(),
                plan: part,
            });
        }
        Some(Self {
            group: self.group.clone(),
            layers: layers.into(),
            band,
            ..*self
        })
    }

    /// Of the planes that are filtered.
    pub fn source_bytes(&self) -> usize {
        self.layers.iter().map(|layer| layer.shape.bytes()).sum()
    }

    /// Of their results, and of what is built for those.
    pub fn drawn_bytes(&self) -> usize {
        self.layers
            .iter()
            .map(|layer| layer.plan.bytes(&layer.shape))
            .sum()
    }
}
