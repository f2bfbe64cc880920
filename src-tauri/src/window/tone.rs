//! The window's tones, and a speaker that reopens its device after an error.

use std::{
    f32::consts::{PI, TAU},
    num::NonZero,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rodio::{DeviceSinkBuilder, MixerDeviceSink, Player, Source, buffer::SamplesBuffer};

const SAMPLE_RATE: NonZero<u32> = NonZero::new(44_100).expect("not zero");

/// How long to leave a failed device alone: briefly when there is something to play.
const PAUSE_WHEN_NEEDED: Duration = Duration::from_secs(3);
const PAUSE_WHEN_IDLE: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, PartialEq)]
pub enum Tone {
    Alert,
    /// Lower and slower, so that it is not taken for an alert.
    Fault,
}

impl Tone {
    /// Hertz and seconds, with 0 Hz for a rest. Browsers play the same.
    fn notes(self) -> &'static [(f32, f32)] {
        match self {
            Self::Alert => &[(960.0, 0.2), (720.0, 0.2), (960.0, 0.2), (720.0, 0.2), (0.0, 0.7)],
            Self::Fault => &[(330.0, 0.6), (0.0, 1.4)],
        }
    }

    fn samples(self) -> SamplesBuffer {
        let rate = SAMPLE_RATE.get() as f32;
        let note = |&(hertz, seconds): &(f32, f32)| {
            (0..(seconds * rate) as usize).map(move |index| {
                let time = index as f32 / rate;
                // Without a short rise and fall, each note would click.
                let level = ((PI * time / seconds).sin() * 8.0).min(1.0);
                0.5 * level * (TAU * hertz * time).sin()
            })
        };
        let samples: Vec<_> = self.notes().iter().flat_map(note).collect();
        SamplesBuffer::new(NonZero::<u16>::MIN, SAMPLE_RATE, samples)
    }
}

#[derive(Default)]
pub struct Speaker {
    device: Option<Device>,
    fault: Option<(Instant, String)>,
}

struct Device {
    sink: MixerDeviceSink,
    playing: Option<(Tone, Player)>,
    error: Arc<Mutex<Option<String>>>,
}

impl Speaker {
    /// Keeps this tone, or silence, going. The device stays open, so a fault shows before an alert.
    pub fn play(&mut self, tone: Option<Tone>) -> Result<(), String> {
        if let Some(error) = self.device.as_ref().and_then(|device| device.error.lock().take()) {
            tracing::warn!(error, "reopening the sound device");
            *self = Self::default();
        }
        let pause = if tone.is_some() { PAUSE_WHEN_NEEDED } else { PAUSE_WHEN_IDLE };
        let device = match (&mut self.device, &self.fault) {
            (Some(device), _) => device,
            (None, Some((at, cause))) if at.elapsed() < pause => return Err(cause.clone()),
            (None, _) => {
                let opened = Device::open()
                    .inspect_err(|cause| self.fault = Some((Instant::now(), cause.clone())));
                self.device.insert(opened?)
            }
        };
        if device.playing.as_ref().map(|(playing, _)| *playing) != tone {
            device.playing = tone.map(|tone| {
                let player = Player::connect_new(device.sink.mixer());
                player.append(tone.samples().repeat_infinite());
                (tone, player)
            });
        }
        Ok(())
    }
}

impl Device {
    /// Only the default device will do. Any other might be one that nobody hears.
    fn open() -> Result<Self, String> {
        let error = Arc::new(Mutex::new(None));
        let report = Arc::clone(&error);
        let opened = DeviceSinkBuilder::from_default_device().and_then(|builder| {
            builder
                .with_error_callback(move |cause| *report.lock() = Some(cause.to_string()))
                .open_sink_or_fallback()
        });
        let mut sink = opened.map_err(|cause| cause.to_string())?;
        sink.log_on_drop(false);
        Ok(Self { sink, playing: None, error })
    }
}
