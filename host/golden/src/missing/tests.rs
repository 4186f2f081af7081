//! Known answers of a split and a join, and what their judges refuse.

use texwarp_core::NumberType::{Bool, F32, F64, I16, U8};
use texwarp_core::requests::{Export, JoinRequest, Missing, SplitRequest};
use texwarp_core::{NumberType, Shape, Strided, Workers};

use crate::{check_join, check_split};

/// One row of one channel, with each number in the low bytes of a word.
struct Row(Vec<u64>, NumberType);

impl Row {
    fn new(number: NumberType, values: &[f64]) -> Self {
        let bits = values.iter().map(|&value| number.bits_of(value));
        Self(bits.collect(), number)
    }

    fn values(&self) -> Vec<f64> {
        self.0.iter().map(|&bits| self.1.value_of(bits)).collect()
    }

    fn strided(&mut self) -> Strided {
        Strided {
            shape: Shape::of_array([self.0.len() as u32, 1], 1, self.1).verbatim(),
            address: self.0.as_mut_ptr() as u64,
            strides: [8, 0, 0],
            is_on_device: false,
        }
    }
}

fn missing(number: NumberType, nodata: Option<f64>, is_masked: bool) -> Missing {
    let shape = Shape::of_array([3, 1], 1, number).verbatim();
    Missing::new(shape, nodata, is_masked).unwrap()
}

/// The values and the weights. Their judge must take them, and refuse a change to either.
fn split(missing: Missing, source: [f64; 3], mask: Option<[f64; 3]>) -> [Vec<f64>; 2] {
    let mut source = Row::new(missing.source().number, &source);
    let mut mask = mask.map(|flags| Row::new(Bool, &flags));
    let mut layers = [(); 2].map(|()| Row::new(F32, &[7.0; 3]));
    let is_accepted = |layers: &mut [Row; 2], source: &mut Row, mask: &mut Option<Row>, runs| {
        let request = SplitRequest {
            missing,
            from: source.strided(),
            mask: mask.as_mut().map(Row::strided),
            layers: layers.each_mut().map(Row::strided),
        };
        // SAFETY: the rows are borrowed, and all have three numbers.
        unsafe {
            if runs {
                super::split(&request).unwrap();
            }
            check_split(&Workers::new(1), &request).is_ok()
        }
    };
    for changed in 0..2 {
        assert!(is_accepted(&mut layers, &mut source, &mut mask, true));
        layers[changed].0[0] = F32.bits_of(0.75);
        assert!(!is_accepted(&mut layers, &mut source, &mut mask, false));
    }
    assert!(is_accepted(&mut layers, &mut source, &mut mask, true));
    layers.each_ref().map(Row::values)
}

/// The result and its mask. Their judge must take them, and refuse a change to either.
fn join(missing: Missing, values: [f64; 3], weights: [f64; 3]) -> [Vec<f64>; 2] {
    let mut layers = [values, weights].map(|numbers| Row::new(F32, &numbers));
    let mut outputs = [missing.source().number, Bool].map(|number| Row::new(number, &[1.0; 3]));
    let mut is_accepted = |[result, mask]: &mut [Row; 2], runs| {
        let request = JoinRequest {
            missing,
            layers: layers.each_mut().map(Row::strided),
            export: Export::unscaled(result.strided()),
            mask: Some(mask.strided()),
        };
        // SAFETY: the rows are borrowed, and all have three numbers.
        unsafe {
            if runs {
                super::join(&request).unwrap();
            }
            check_join(&Workers::new(1), &request).is_ok()
        }
    };
    for changed in 0..2 {
        assert!(is_accepted(&mut outputs, true));
        outputs[changed].0[0] ^= 1;
        assert!(!is_accepted(&mut outputs, false));
    }
    assert!(is_accepted(&mut outputs, true));
    outputs.each_ref().map(Row::values)
}

#[test]
fn nodata_has_no_weight() {
    let layers = split(missing(I16, Some(-9.0), false), [5.0, -9.0, -8.0], None);
    assert_eq!(layers, [[5.0, 0.0, -8.0], [1.0, 0.0, 1.0]]);
}

#[test]
fn a_result_needs_half_of_its_weight_and_never_equals_nodata() {
    let missing = missing(U8, Some(100.0), false);
    let joined = join(missing, [50.1, 99.9, 20.0], [0.5, 1.0, 0.49]);
    assert_eq!(joined, [[101.0, 99.0, 100.0], [0.0, 0.0, 1.0]]);
}

#[test]
fn a_plateau_stays_level_beside_a_hole() {
    let (weight, value) = (0.7f32, f32::from_bits(350f32.to_bits() - 3));
    assert_ne!(value / weight, 500.0);
    let missing = missing(F32, Some(-1.0), false);
    let [result, _] = join(missing, [value.into(); 3], [weight.into(); 3]);
    assert_eq!(result, [500.0; 3]);
}

#[test]
fn a_nodata_that_needs_64_bits_comes_back() {
    for nodata in [f64::MIN, -9999.9] {
        let missing = missing(F64, Some(nodata), false);
        let layers = split(missing, [2.0, nodata, 3.0], None);
        assert_eq!(layers, [[2.0, 0.0, 3.0], [1.0, 0.0, 1.0]]);
        let [result, _] = join(missing, [0.0, 2.0, 3.0], [0.0, 1.0, 1.0]);
        assert_eq!(result, [nodata, 2.0, 3.0]);
    }
}

#[test]
fn masked_integers_may_take_any_value() {
    let missing = missing(U8, Some(9.0), true);
    let layers = split(missing, [255.0, 9.0, 4.0], Some([0.0, 0.0, 1.0]));
    assert_eq!(layers, [[1.0, 0.0, 0.0]; 2]);
    let joined = join(missing, [9.0 / 255.0, 0.0, 0.2], [1.0, 1.0, 0.2]);
    assert_eq!(joined, [[9.0, 0.0, 0.0], [0.0, 0.0, 1.0]]);
}

#[test]
fn a_nodata_that_the_type_lacks_is_refused_unless_there_is_a_mask() {
    let shape = Shape::of_array([3, 1], 1, U8);
    let error = Missing::new(shape, Some(300.0), false).unwrap_err();
    assert!(error.to_string().contains("uint8 cannot hold"), "{error}");
    let masked = missing(U8, Some(300.0), true);
    let [_, weights] = split(masked, [255.0, 44.0, 0.0], Some([0.0; 3]));
    assert_eq!(weights, [1.0; 3]);
}
