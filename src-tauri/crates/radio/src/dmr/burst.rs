//! A data burst: 96 bits in a block product turbo code, around a slot type and a sync pattern.

const SYNC_FROM_BASE: u64 = 0xDFF5_7D75_DF5D;
const GOLAY_ROWS: [u32; 8] = [0x3DA, 0xD99, 0x6CD, 0x367, 0xDC6, 0xA97, 0x93E, 0x8EB];
const ROWS: usize = 13;
const COLUMNS: usize = 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataType {
    VoiceHeader = 1,
    Terminator = 2,
    Csbk = 3,
    DataHeader = 6,
    HalfRateData = 7,
}

impl DataType {
    pub(super) fn from_code(code: u8) -> Option<Self> {
        let known =
            [Self::VoiceHeader, Self::Terminator, Self::Csbk, Self::DataHeader, Self::HalfRateData];
        known.into_iter().find(|&kind| kind as u8 == code)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Burst {
    pub colour_code: u8,
    pub data_type: DataType,
    pub payload: [u8; 12],
}

/// Each row is 15 bits, with its first column in the highest.
type Matrix = [u32; ROWS];

impl Burst {
    pub fn encode(&self) -> [u8; 33] {
        let mut matrix = Matrix::default();
        for (index, (row, column)) in payload_cells().enumerate() {
            matrix[row] |= bit(&self.payload, index) << (COLUMNS - 1 - column);
        }
        matrix.iter_mut().for_each(|row| *row |= syndrome(*row));
        for column in 0..COLUMNS {
            let parity = syndrome(column_of(&matrix, column));
            flip_in_column(&mut matrix, column, parity);
        }

        let mut bytes = [0; 33];
        let mut set =
            |place: usize, bit: u32| bytes[place / 8] |= ((bit & 1) as u8) << (7 - place % 8);
        for (row, column) in all_cells() {
            set(place_of_cell(row, column), matrix[row] >> (COLUMNS - 1 - column));
        }
        let slot_type = golay(self.colour_code << 4 | self.data_type as u8);
        slot_type_places()
            .enumerate()
            .for_each(|(index, place)| set(place, slot_type >> (19 - index)));
        (0..48).for_each(|index| set(108 + index, (SYNC_FROM_BASE >> (47 - index)) as u32));
        bytes
    }

    /// Corrects what errors it can. Whether that was enough is for the payload's own check to say.
    pub fn decode(bytes: &[u8; 33]) -> Option<Self> {
        let received = slot_type_places().fold(0, |word, place| word << 1 | bit(bytes, place));
        let slot_type = (0..=u8::MAX).find(|&data| (golay(data) ^ received).count_ones() <= 3)?;

        let mut matrix = Matrix::default();
        for (row, column) in all_cells() {
            matrix[row] |= bit(bytes, place_of_cell(row, column)) << (COLUMNS - 1 - column);
        }
        // What a row cannot correct, its columns often can, and the other way round.
        for _ in 0..4 {
            for column in 0..COLUMNS {
                let error = single_error(column_of(&matrix, column), ROWS);
                flip_in_column(&mut matrix, column, error);
            }
            matrix.iter_mut().for_each(|row| *row ^= single_error(*row, COLUMNS));
        }

        let mut payload = [0; 12];
        for (index, (row, column)) in payload_cells().enumerate() {
            payload[index / 8] |=
                ((matrix[row] >> (COLUMNS - 1 - column) & 1) as u8) << (7 - index % 8);
        }
        Some(Self {
            colour_code: slot_type >> 4,
            data_type: DataType::from_code(slot_type & 0xF)?,
            payload,
        })
    }
}

fn bit(bytes: &[u8], place: usize) -> u32 {
    u32::from(bytes[place / 8] >> (7 - place % 8) & 1)
}

fn all_cells() -> impl Iterator<Item = (usize, usize)> {
    (0..ROWS * COLUMNS).map(|cell| (cell / COLUMNS, cell % COLUMNS))
}

/// Nine rows of eleven, after three reserved bits.
fn payload_cells() -> impl Iterator<Item = (usize, usize)> {
    (3..99).map(|cell| (cell / 11, cell % 11))
}

/// The cells are read by rows after one reserved bit, interleaved, and split around the middle.
fn place_of_cell(row: usize, column: usize) -> usize {
    let place = (1 + row * COLUMNS + column) * 181 % 196;
    if place < 98 { place } else { place + 68 }
}

fn slot_type_places() -> impl Iterator<Item = usize> {
    (98..108).chain(156..166)
}

fn golay(data: u8) -> u32 {
    let rows = GOLAY_ROWS.iter().enumerate().filter(|(index, _)| data & (0x80 >> index) != 0);
    u32::from(data) << 12 | rows.fold(0, |parity, (_, row)| parity ^ row)
}

/// The remainder by x⁴ + x + 1, which is 0 for a Hamming codeword.
fn syndrome(word: u32) -> u32 {
    (4..COLUMNS).rev().fold(word, |rest, bit| {
        if rest >> bit & 1 == 1 { rest ^ 0b10011 << (bit - 4) } else { rest }
    })
}

fn single_error(word: u32, length: usize) -> u32 {
    let wanted = syndrome(word);
    (0..length).map(|bit| 1 << bit).find(|&error| syndrome(error) == wanted).unwrap_or(0)
}

fn column_of(matrix: &Matrix, column: usize) -> u32 {
    matrix.iter().fold(0, |word, row| word << 1 | row >> (COLUMNS - 1 - column) & 1)
}

fn flip_in_column(matrix: &mut Matrix, column: usize, bits: u32) {
    for (index, row) in matrix.iter_mut().enumerate() {
        *row ^= (bits >> (ROWS - 1 - index) & 1) << (COLUMNS - 1 - column);
    }
}
