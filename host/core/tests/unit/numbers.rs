//! Conversions between number types and `f64`.

use fastrand::Rng;
use texwarp_core::NumberType::{
    self, BF16, Bool, F16, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64,
};

#[test]
fn rounding_goes_to_the_nearest_with_ties_to_even_and_saturates() {
    for (number, value, nearest) in [
        (U8, 2.5, 2.0),
        (U8, 3.5, 4.0),
        (U8, -1.0, 0.0),
        (U8, 300.0, 255.0),
        (U16, 1e9, 65535.0),
        (I8, -200.0, -128.0),
        (I16, -2.5, -2.0),
        (I16, 4e4, 32767.0),
        (I16, f64::NAN, 0.0),
        (I32, -3e9, -2147483648.0),
        (U32, 5e9, 4294967295.0),
        (I64, -1e15, -1e15),
        (U64, -1.0, 0.0),
        (Bool, 7.0, 1.0),
        (F16, 2049.0, 2048.0),
        (BF16, 257.0, 256.0),
        (F32, 16777217.0, 16777216.0),
        (F64, 0.1, 0.1),
    ] {
        assert_eq!(number.round(value), nearest, "{value} as {number}");
    }
}

#[test]
fn bytes_and_bits_hold_the_same_numbers() {
    let mut rng = Rng::with_seed(4);
    for &number in NumberType::ALL {
        for _ in 0..500 {
            let value = (rng.f64() - 0.5) * 2f64.powi(rng.i32(0..40));
            let (mut bytes, length) = ([0xaa; 9], number.bytes());
            number.write(value, &mut bytes);
            let bits = number.bits_of(value);
            assert_eq!(
                bytes[..length],
                bits.to_le_bytes()[..length],
                "{value} as {number}"
            );
            assert_eq!(bytes[length], 0xaa, "{number} wrote too much");
            assert_eq!(number.read(&bytes), number.value_of(bits));
            assert!(number.holds(number.read(&bytes)));
        }
    }
}

#[test]
fn the_greatest_labels_of_64_bits_do_not_wrap() {
    assert_eq!(U64.bits_of(u64::MAX as f64), u64::MAX);
    assert_eq!(I64.bits_of(i64::MAX as f64), i64::MAX as u64);
    assert_eq!(I64.bits_of(-1e30), i64::MIN as u64);
}

#[test]
fn an_integer_type_holds_only_whole_numbers_within_its_range() {
    assert!(I16.holds(-32768.0) && U8.holds(255.0) && F32.holds(0.1));
    for value in [-1.0, 0.5, 256.0, f64::NAN, f64::INFINITY] {
        assert!(!U8.holds(value), "{value}");
    }
}

#[test]
fn numpy_codes_name_each_type_that_it_has() {
    for &number in NumberType::ALL.iter().filter(|&&number| number != BF16) {
        assert_eq!(
            NumberType::of_code(number.letter(), number.bytes()),
            Some(number)
        );
    }
    assert_eq!(NumberType::of_code('f', 1), None);
}

#[test]
fn labels_are_the_types_that_no_filter_takes() {
    let labels = NumberType::ALL
        .iter()
        .filter(|number| number.holds_labels());
    assert!(labels.eq(&[Bool, I8, U32, I32, U64, I64]));
}
