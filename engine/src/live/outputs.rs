//! Opens a live show's trace, take and recorded sound.

use std::fs::File;
use std::path::{Path, PathBuf};

use bunraku_formats::{Problem, file};

use super::LiveOptions;
use super::audio_recorder::AudioFile;
use super::recordings::{Made, Names, keep_recording};
use crate::log::Log;
use crate::session::Loaded;
use crate::take::{Archive, Recorder};

#[derive(Default)]
pub(super) struct Outputs {
    pub names: Names,
    pub trace: Option<(File, PathBuf)>,
    pub take: Option<(Recorder, Archive)>,
    pub audio: Option<AudioFile>,
}

impl Outputs {
    /// `listed` are the set list's files.
    pub fn create(
        options: &LiveOptions,
        (loaded, listed): (&mut Loaded, &[&Path]),
        channels: usize,
        made: &mut Made,
        log: &Log,
    ) -> Result<Self, Problem> {
        let asked = Vec::from_iter(
            options.record.iter().chain(&options.record_audio).map(PathBuf::as_path),
        );
        loaded.check_recordings(
            &[&asked[..], options.trace.as_deref().as_slice()].concat(),
            listed,
        )?;
        loaded.check_outputs(options.trace.as_deref(), &[], listed)?;
        let mut own = Self { names: Names::unused(options, log)?, ..Self::default() };
        own.names.leave_unlisted(options.trace.as_deref());
        if let Some(path) = &own.names.audio {
            made.expect(path);
            own.audio = Some(AudioFile::create(path, loaded.rate_hz(), channels, log)?);
        }
        if let Some(path) = &own.names.take {
            [path, &Archive::folder_for(path)].into_iter().for_each(|it| made.expect(it));
            let (mut recorder, archive) = Recorder::create(path, loaded.rate_hz())?;
            recorder.expect_load(&archive.keep(loaded)?, None);
            own.take = Some((recorder, archive));
        }
        // Last, since it replaces an older trace.
        if let Some(path) = &options.trace {
            keep_recording(path)?.into_iter().for_each(|it| log.warn(it));
            let file = File::create(path).map_err(|error| file::unwritable(path, error))?;
            own.trace = Some((file, path.clone()));
        }
        Ok(own)
    }
}
