//! Makes the folder for a native run of an isolated recipe, and reads what is left of it.

use crate::files;
use crate::model::grammar::Value;
use crate::model::isolation::Surroundings;
use anyhow::Result;
use std::fs;
use std::path::Path;

/// Gives the variables as the recipe reads them from its tape.
pub fn prepare(folder: &Path, found: &Surroundings) -> Result<Vec<u128>> {
    files::create_folder(folder)?;
    for (path, contents) in &found.files {
        match contents {
            Some(bytes) => files::write(&folder.join(path), bytes)?,
            None => files::create_folder(&folder.join(path))?,
        }
    }
    let pair = |(name, value): (&String, &Vec<u8>)| {
        let texts = [name.clone(), String::from_utf8_lossy(value).into_owned()];
        Value::Tuple(texts.map(Value::text).into())
    };
    Ok(Value::List(found.variables.iter().map(pair).collect()).tape())
}

/// `variables` is that line of the run's report.
pub fn left(folder: &Path, variables: &str) -> Result<Surroundings> {
    let mut left = Surroundings::default();
    let mut pending = vec![String::new()];
    while let Some(prefix) = pending.pop() {
        for entry in fs::read_dir(folder.join(&prefix))? {
            let entry = entry?;
            let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
            let is_file = entry.file_type()?.is_file();
            pending.extend(entry.file_type()?.is_dir().then(|| format!("{path}/")));
            left.files
                .insert(path, is_file.then(|| fs::read(entry.path())).transpose()?);
        }
    }
    let bytes: Vec<u8> = variables
        .split_whitespace()
        .map(str::parse::<u8>)
        .collect::<Result<_, _>>()?;
    let mut texts = bytes.split(|&it| it == 0);
    while let (Some(name), Some(value)) = (texts.next(), texts.next()) {
        left.variables
            .insert(String::from_utf8_lossy(name).into_owned(), value.to_vec());
    }
    Ok(left)
}
