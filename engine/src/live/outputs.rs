//! Opens a live show's trace, take and recorded sound.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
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

    /// Goes on with the files of a run that crashed at `frame`. One that cannot be opened is given
    /// up, since the sound matters more.
    pub fn reopen(
        names: Names,
        trace: Option<&Path>,
        loaded: &mut Loaded,
        frame: i64,
        log: &Log,
    ) -> Self {
        let give_up =
            |problem: Problem| log.error(format!("{problem}; it ends here, and the show goes on"));
        let rate_hz = loaded.rate_hz();
        let mut take = |path: &Path| {
            let (mut recorder, archive) = Recorder::adding_to(
                after_last_line(path)?,
                path,
                rate_hz,
                "# the engine was restarted\n",
            )?;
            recorder.expect_load(&archive.keep(loaded)?, None);
            Ok((recorder, archive))
        };
        Self {
            take: names.take.as_deref().and_then(|it| take(it).map_err(give_up).ok()),
            audio: names
                .audio
                .as_deref()
                .and_then(|it| AudioFile::reopen(it, rate_hz, frame).map_err(give_up).ok()),
            trace: trace
                .and_then(|it| Some((after_last_line(it).map_err(give_up).ok()?, it.into()))),
            names,
        }
    }
}

/// Opens a text file to add to, without the half line that a crash may have left.
fn after_last_line(path: &Path) -> Result<File, Problem> {
    const MAX_LINE_BYTES: u64 = 1 << 16;
    let open = || {
        if !path.metadata()?.is_file() {
            return File::options().write(true).open(path);
        }
        let (mut file, mut end) = (File::options().read(true).write(true).open(path)?, Vec::new());
        let start =
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(MAX_LINE_BYTES)))?;
        file.read_to_end(&mut end)?;
        file.set_len(
            start + end.iter().rposition(|it| *it == b'\n').map_or(0, |it| it as u64 + 1),
        )?;
        file.seek(SeekFrom::End(0)).map(|_| file)
    };
    open().map_err(|error| file::unwritable(path, error))
}
