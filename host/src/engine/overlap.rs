//! Refuses outputs that a kernel could write while another reads or writes the same place.

use texwarp_core::{Result, Stack, require};

/// Arrays count as overlapping if their spans do, even where their numbers interleave.
pub fn check(inputs: &[Stack], outputs: &[Stack]) -> Result<()> {
    require!(
        !outputs.iter().any(Stack::may_overlap_itself),
        "the output's numbers overlap each other, as in a broadcast array"
    );
    let mut spans = Vec::with_capacity(inputs.len() + outputs.len());
    for (arrays, is_output) in [(inputs, false), (outputs, true)] {
        let arrays = arrays.iter().filter(|array| !array.is_empty());
        spans.extend(arrays.map(|array| (array.span(), is_output)));
    }
    // The host and the GPUs share one space of addresses.
    spans.sort_unstable_by_key(|(span, _)| span.start);
    let (mut inputs_end, mut outputs_end) = (0, 0);
    for (span, is_output) in spans {
        require!(
            !is_output || span.start >= outputs_end,
            "two outputs overlap"
        );
        require!(
            span.start >= if is_output { inputs_end } else { outputs_end },
            "the output overlaps an input: give it memory of its own"
        );
        let end = if is_output {
            &mut outputs_end
        } else {
            &mut inputs_end
        };
        *end = span.end.max(*end);
    }
    Ok(())
}
