//! Round numbers, for scales and axes.

/// The leading digits of the lengths that people count in.
pub const ONE_TWO_FIVE: [f64; 3] = [1.0, 2.0, 5.0];

/// The numbers with these `leading` digits in the decade of `value`, and then in the next, least first.
pub fn numbers_near(value: f64, leading: &[f64]) -> impl DoubleEndedIterator<Item = f64> {
    let power = 10_f64.powf(value.log10().floor());
    let decades = [power, 10.0 * power].into_iter();
    decades.flat_map(move |power| leading.iter().map(move |digit| digit * power))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_lie_on_both_sides_of_the_value() {
        let numbers: Vec<_> = numbers_near(730.0, &ONE_TWO_FIVE).collect();
        assert_eq!(numbers, [100.0, 200.0, 500.0, 1000.0, 2000.0, 5000.0]);
    }
}
