use texwarp_core::{Few, Numbering};

#[test]
fn a_few_holds_what_a_vec_would() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut few, mut vec) = (Few::new(), Vec::new());
    for item in 0..500 {
        if rng.u8(..3) == 0 {
            let length = rng.usize(..4);
            few.truncate(length);
            vec.truncate(length);
        } else {
            few.push(item.to_string());
            vec.push(item.to_string());
        }
        assert_eq!(few[..], vec);
        assert_eq!(Vec::from_iter(few.clone()), vec);
    }
}

#[test]
fn keys_are_numbered_as_they_first_come() {
    let mut rng = fastrand::Rng::with_seed(2);
    let (mut numbering, mut seen) = (Numbering::with_capacity(1), Vec::new());
    for _ in 0..2000 {
        let key = [rng.u64(..30) << 12, rng.u64(..4)];
        if !seen.contains(&key) {
            seen.push(key);
        }
        assert_eq!(seen[numbering.number(key[0], key)], key);
    }
}
