//! The `--out` folder of a command that writes files of fixed names.

use std::path::{Path, PathBuf};

use crate::failure::{Failure, Outcome};

/// Makes `folder`, and gives the paths of `names` in it. Without `force`, none may exist yet.
pub fn claim<const N: usize>(
    folder: &Path,
    names: [&str; N],
    force: bool,
) -> Outcome<[PathBuf; N]> {
    let paths = names.map(|name| folder.join(name));
    if let Some(taken) = paths.iter().find(|path| !force && path.exists()) {
        return Err(Failure::bad_input(format!(
            "{} exists; choose another --out, or replace it with --force",
            taken.display()
        )));
    }
    std::fs::create_dir_all(folder).map_err(|error| cannot_make(folder, &error))?;
    Ok(paths)
}

/// The refusal of an `--out` that cannot be made.
fn cannot_make(folder: &Path, error: &std::io::Error) -> Failure {
    let folder = folder.display();
    Failure::bad_input(format!(
        "{folder}: cannot make the folder ({error}); choose another with --out"
    ))
}
