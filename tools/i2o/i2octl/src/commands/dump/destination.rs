// SPDX-License-Identifier: GPL-2.0

//! A file that gets its name only once it is whole, or else a stream.

use crate::failure::{Context, Failure, Result};
use crate::output::Output;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

pub struct Destination {
    output: Output,
    /// The file's present path, and its final one.
    paths: Option<(PathBuf, PathBuf)>,
}

/// The regular file to make or replace, unless `path` is something else.
fn final_path(path: &Path) -> io::Result<Option<PathBuf>> {
    match fs::metadata(path) {
        _ if path == Path::new("-") => Ok(None),
        // A link, such as /dev/stdout, must stay one.
        Ok(found) if found.is_file() => path.canonicalize().map(Some),
        Ok(_) => Ok(None),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Some(path.into())),
        Err(error) => Err(error),
    }
}

impl Destination {
    pub fn create(path: &Path) -> Result<Self> {
        let mut options = File::options();
        options.write(true);
        let Some(path) = final_path(path).about(path.display())? else {
            let output = Output::open(path, &options)?;
            if output.is_terminal() {
                return Err(Failure::bad_input("a dump is not for a terminal"));
            }
            return Ok(Self {
                output,
                paths: None,
            });
        };
        let mut partial = path.clone().into_os_string();
        partial.push(format!(".partial-{}", std::process::id()));
        // The BP's memory may hold keys and passwords.
        options.create_new(true).mode(0o600);
        Ok(Self {
            output: Output::open(partial.as_ref(), &options)?,
            paths: Some((partial.into(), path)),
        })
    }

    pub fn write(&self, bytes: &[u8]) -> Result {
        self.output.write(bytes)
    }

    pub fn finish(self) -> Result {
        let Some((partial, path)) = &self.paths else {
            return Ok(());
        };
        self.output.sync()?;
        fs::rename(partial, path).about(path.display())
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if let Some((partial, _)) = &self.paths {
            // After `finish` there is none.
            let _ = fs::remove_file(partial);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::{symlink, MetadataExt};

    #[test]
    fn a_file_is_replaced_whole_or_not_at_all() {
        let dir = std::env::temp_dir().join(format!("i2octl-dump-{}", std::process::id()));
        let (file, link) = (dir.join("core"), dir.join("link"));
        fs::create_dir(&dir).unwrap();
        fs::write(&file, "old").unwrap();
        symlink("core", &link).unwrap();
        let written = || {
            let destination = Destination::create(&link).unwrap();
            destination.write(b"new").unwrap();
            destination
        };

        drop(written());
        assert_eq!(fs::read(&file).unwrap(), b"old");
        assert_eq!(fs::read_dir(&dir).unwrap().count(), 2);
        written().finish().unwrap();
        assert_eq!(fs::read(&file).unwrap(), b"new");
        assert_eq!(fs::metadata(&file).unwrap().mode() & 0o777, 0o600);
        assert!(link.is_symlink());
        assert!(Destination::create(&dir).is_err());
        fs::remove_dir_all(dir).unwrap();
    }
}
