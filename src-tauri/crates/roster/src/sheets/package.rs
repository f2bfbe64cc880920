//! The zip archive that xlsx, xlsb, ods and kmz files are.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use super::encoding;
use crate::options::Limits;

pub struct Package<'a>(ZipArchive<Cursor<&'a [u8]>>);

impl<'a> Package<'a> {
    /// `None` if it is no archive. It is unpacked once, since the sizes that it states may be false.
    pub fn open(bytes: &'a [u8], limits: Limits) -> Result<Option<Self>, String> {
        if !bytes.starts_with(b"PK\x03\x04") {
            return Ok(None);
        }
        let unreadable = |cause: io::Error| unreadable("an xlsx", cause);
        let mut archive =
            ZipArchive::new(Cursor::new(bytes)).map_err(|it| unreadable(it.into()))?;
        let mut left = limits.bytes as u64 + 1;
        for index in 0..archive.len() {
            let part = archive.by_index(index).map_err(|it| unreadable(it.into()))?;
            left -= io::copy(&mut part.take(left), &mut io::sink()).map_err(unreadable)?;
        }
        match left {
            0 => Err(format!(
                "it unpacks to more than {} MiB; {}",
                limits.bytes >> 20,
                limits.advice
            )),
            _ => Ok(Some(Self(archive))),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.index_for_name(name).is_some()
    }

    pub fn part(&mut self, name: &str) -> io::Result<impl Read> {
        Ok(self.0.by_name(name)?)
    }
}

pub fn unreadable(kind: &str, cause: impl ToString) -> String {
    format!(
        "this cannot be read as {kind} workbook ({}); save it as xlsx or CSV",
        cause.to_string()
    )
}

/// The text of a file in any encoding, or of the KML in a KMZ archive.
pub fn text_of(bytes: &[u8]) -> Result<String, String> {
    let limits = Limits { bytes: 32 << 20, advice: "export fewer places", ..Limits::SERVER };
    let mut kml = Vec::new();
    if let Some(Package(mut archive)) = Package::open(bytes, limits)? {
        for index in 0..archive.len() {
            let mut part = archive.by_index(index).map_err(|cause| cause.to_string())?;
            if kml.is_empty() && part.name_raw().ends_with(b".kml") {
                part.read_to_end(&mut kml).map_err(|cause| cause.to_string())?;
            }
        }
        if kml.is_empty() {
            return Err("this archive holds no KML; export the area as GeoJSON or KML".into());
        }
    }
    // Only names could be outside ASCII, so any legacy encoding will do.
    let bytes = if kml.is_empty() { bytes } else { &kml };
    let decoded = encoding::decode(bytes, Some(encoding_rs::WINDOWS_1252));
    decoded.map(|(text, _)| text.into()).map_err(|fault| fault.cause)
}
