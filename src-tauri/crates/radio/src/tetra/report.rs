//! The short location report of the location information protocol (LIP).

use crate::coordinates::Coordinates;

const PROTOCOL: u128 = 0x0A;
const BITS: usize = 84;
const EMERGENCY: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShortReport {
    /// 0 is under 5 s, 1 under 5 minutes, 2 under 30 minutes, and 3 unknown.
    pub age: u8,
    pub coordinates: Coordinates,
    pub speed: u8,
    pub direction: u8,
    /// `None` if the last byte is the user's own data.
    pub reason: Option<u8>,
}

impl ShortReport {
    pub fn is_emergency(&self) -> bool {
        self.reason == Some(EMERGENCY)
    }

    /// `None` for any other kind of data. A padding digit after the 84 bits is ignored.
    pub fn decode(hex: &str) -> Option<Self> {
        let (bits, mut left) = (u128::from_str_radix(hex.get(..BITS / 4)?, 16).ok()?, BITS);
        let mut take = |width: usize| {
            left -= width;
            bits >> left & ((1 << width) - 1)
        };
        (take(8) == PROTOCOL && take(2) == 0).then(|| Self {
            age: take(2) as u8,
            coordinates: Coordinates {
                lon: take(25) as u32,
                lat: take(24) as u32,
                error: take(3) as u8,
            },
            speed: take(7) as u8,
            direction: take(4) as u8,
            reason: (take(1) == 0).then(|| take(8) as u8),
        })
    }

    pub fn encode(&self) -> String {
        let Self { age, coordinates: Coordinates { lon, lat, error }, speed, direction, reason } =
            *self;
        let fields = [
            (4, age.into()),
            (25, lon),
            (24, lat),
            (3, error.into()),
            (7, speed.into()),
            (4, direction.into()),
            (9, reason.map_or(0x100, u32::from)),
        ];
        let bits = fields
            .into_iter()
            .fold(PROTOCOL, |bits, (width, value)| bits << width | u128::from(value));
        format!("{bits:021X}")
    }
}
