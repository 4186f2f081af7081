//! A benchmark's results as a table, as JSON and as CSV.

use serde_json::{Value, json};

use super::baseline::Baseline;
use super::break_even::BreakEven;
use super::timing::Row;
use super::{BREAK_EVEN, Plan};
use crate::cli::supervisor::Fault;
use crate::cli::worker::Device;
use crate::cli::workloads::Pixel;

/// Of the JSON. A run that 0.2.0 could have made has version 1 and more fields, so that its readers go on working.
pub const NEWEST_VERSION: u32 = 2;

const CSV_COLUMNS: [&str; 19] = [
    "name",
    "side",
    "pixel",
    "bytes",
    "milliseconds",
    "median_milliseconds",
    "spread",
    "runs",
    "gigabytes_per_second",
    "share_of_copy",
    "working_set_bytes",
    "fits_l2",
    "rms_error",
    "largest_error",
    "is_not_the_hardwares",
    "baseline_milliseconds",
    "change",
    "noise",
    "is_slower",
];

#[derive(Default)]
pub struct Results {
    pub rows: Vec<Row>,
    pub break_even: Option<BreakEven>,
}

impl Results {
    /// In gigabytes a second, and as a share of the copy of the same image.
    fn rates(&self, row: &Row) -> (Option<f64>, Option<f64>) {
        let rate = |row: &Row| Some(row.bytes as f64 / row.times?.best / 1e6);
        let is_copy =
            |own: &&Row| (&*own.name, own.side, &own.pixel) == ("copy", row.side, &row.pixel);
        let copy = self.rows.iter().find(is_copy).and_then(rate);
        (rate(row), rate(row).zip(copy).map(|(own, copy)| own / copy))
    }

    /// The table's line for a row, after the heading of its image if it is the first.
    pub fn lines(&self, index: usize, device: &Device, is_cold: bool) -> Vec<String> {
        let (row, mut lines) = (&self.rows[index], Vec::new());
        let before = index.checked_sub(1).map(|before| &self.rows[before]);
        if before.is_none_or(|before| (before.side, &before.pixel) != (row.side, &row.pixel)) {
            let Device {
                backend, name, gpu, ..
            } = device;
            let cache = gpu.as_ref().map_or(String::new(), |gpu| {
                let state = if is_cold {
                    "emptied before each run"
                } else {
                    "left warm"
                };
                format!(", L2 of {} KiB {state}", gpu.l2_bytes >> 10)
            });
            lines.extend(before.map(|_| String::new()));
            lines.push(format!(
                "{backend} ({name}), {0}x{0} {1}{cache}",
                row.side, row.pixel
            ));
            let times = match device.is_emulated {
                true => {
                    lines.push(
                        "The emulator's speed says nothing of a GPU's, so there are no times."
                            .into(),
                    );
                    format!("{:>5}", "")
                }
                false => format!(
                    "{:>10}{:>10}{:>8}{:>10}{:>11}",
                    "best ms", "median", "spread", "GB/s", "of a copy"
                ),
            };
            let on_gpu = if gpu.is_some() {
                "  fits L2  error in codes: rms, largest"
            } else {
                ""
            };
            lines.push(format!("{:<29}{times}{on_gpu}", "kernel"));
        }
        let mut line = format!("{:<29}", row.name);
        line += &match (row.times, self.rates(row)) {
            (Some(times), (Some(rate), share)) => {
                let (spread, share) = (percent(times.spread), share.map_or(String::new(), percent));
                format!(
                    "{:>10.3}{:>10.3}{spread:>8}{rate:>10.2}{share:>11}",
                    times.best, times.median
                )
            }
            _ => format!("{:>5}", "ran"),
        };
        line.extend(
            fits_l2(row, device).map(|fits| format!("{:>9}", if fits { "yes" } else { "no" })),
        );
        line.extend(
            row.errors
                .map(|errors| format!("  {:.3}, {:.3}", errors.rms, errors.largest)),
        );
        line.extend(
            row.is_not_the_hardwares
                .then_some(" (not the hardware's: the emulator's own rule)"),
        );
        lines.push(line);
        lines
    }

    /// What follows the table.
    pub fn break_even_text(&self, device: &Device) -> Option<String> {
        self.break_even
            .as_ref()
            .map(|found| match device.is_emulated {
                true => format!("{BREAK_EVEN:<22}ran"),
                false => found.to_string(),
            })
    }

    pub fn changes(&self, baseline: &Baseline) -> Vec<String> {
        let heading = format!(
            "{:<29}{:>14}{:>12}{:>10}{:>9}{:>8}",
            "against the baseline", "image", "its best ms", "ours", "change", "noise"
        );
        let line = |row: &Row| {
            let start = format!(
                "{:<29}{:>14}",
                row.name,
                format!("{} {}", row.side, row.pixel)
            );
            let Some((own, times)) = baseline.change(row).zip(row.times) else {
                return format!("{start}  not timed in both");
            };
            let word = match own.change.abs() > own.noise {
                true if own.is_slower() => "  SLOWER",
                true => "  faster",
                false => "",
            };
            let (before, change, noise) = (
                own.baseline_milliseconds,
                100.0 * own.change,
                percent(own.noise),
            );
            format!(
                "{start}{before:>12.3}{:>10.3}{change:>+8.1}%{noise:>8}{word}",
                times.best
            )
        };
        [heading]
            .into_iter()
            .chain(self.rows.iter().map(line))
            .collect()
    }

    fn row_json(&self, row: &Row, device: Option<&Device>, baseline: Option<&Baseline>) -> Value {
        let ((rate, share), times, errors) = (self.rates(row), row.times, row.errors);
        let mut value = json!({
            "name": row.name, "side": row.side, "pixel": row.pixel, "bytes": row.bytes,
            "milliseconds": times.map(|own| own.best), "median_milliseconds": times.map(|own| own.median),
            "spread": times.map(|own| own.spread), "runs": times.map(|own| own.runs),
            "gigabytes_per_second": rate, "share_of_copy": share,
            "working_set_bytes": row.working_set_bytes, "fits_l2": device.and_then(|device| fits_l2(row, device)),
        });
        if let Some(errors) = errors {
            (value["rms_error"], value["largest_error"]) =
                (errors.rms.into(), errors.largest.into());
            value["is_not_the_hardwares"] = row.is_not_the_hardwares.into();
        }
        if let Some(own) = baseline.and_then(|baseline| baseline.change(row)) {
            (value["baseline_milliseconds"], value["change"]) =
                (own.baseline_milliseconds.into(), own.change.into());
            (value["noise"], value["is_slower"]) = (own.noise.into(), own.is_slower().into());
        }
        value
    }

    pub fn to_json(
        &self,
        plan: &Plan,
        device: Option<&Device>,
        faults: &[Fault],
        baseline: Option<&Baseline>,
    ) -> Value {
        let plan = device.map_or(plan.clone(), |device| plan.for_device(device));
        let is_as_released =
            plan.side.len() <= 1 && plan.pixel.iter().all(|&own| own == Pixel::RGBA8) && !plan.cold;
        let break_even = self
            .break_even
            .as_ref()
            .filter(|_| device.is_some_and(|own| !own.is_emulated));
        json!({
            "version": if is_as_released { 1 } else { NEWEST_VERSION },
            "backend": device.map(|own| &own.backend),
            "device": device.map(|own| &own.name),
            "l2_bytes": device.and_then(|own| Some(own.gpu.as_ref()?.l2_bytes)),
            "side": plan.side.first().filter(|_| plan.side.len() == 1),
            "cold": plan.cold,
            "kernels": Value::from_iter(self.rows.iter().map(|row| self.row_json(row, device, baseline))),
            "break_even": break_even.map(BreakEven::to_json),
            "faults": faults,
        })
    }

    pub fn to_csv(
        &self,
        device: Option<&Device>,
        baseline: Option<&Baseline>,
    ) -> csv::Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(CSV_COLUMNS)?;
        for row in self
            .rows
            .iter()
            .map(|row| self.row_json(row, device, baseline))
        {
            writer.write_record(CSV_COLUMNS.map(|column| match &row[column] {
                Value::Null => String::new(),
                Value::String(text) => text.clone(),
                other => other.to_string(),
            }))?;
        }
        writer.flush()?;
        Ok(String::from_utf8_lossy(writer.get_ref()).trim_end().into())
    }
}

fn fits_l2(row: &Row, device: &Device) -> Option<bool> {
    device
        .gpu
        .as_ref()
        .map(|gpu| row.working_set_bytes <= gpu.l2_bytes)
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}
