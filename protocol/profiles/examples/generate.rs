//! Writes the tables of `rules/` from a folder of official packages.
//!
//! Usage: `cargo run -p mock-ti-profiles --example generate -- FOLDER`

use std::error::Error;
use std::fs;
use std::path::Path;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args_os()
        .nth(1)
        .ok_or("name the folder with the packages")?;
    let mut files = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<Vec<_>>>()?;
    files.retain(|path| path.extension().is_some_and(|it| it == "tgz"));
    files.sort();
    for (name, text) in mock_ti_profiles::generate::tables(&files)? {
        println!("{name}: {} lines", text.lines().count());
        fs::write(
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("rules")
                .join(name),
            text,
        )?;
    }
    Ok(())
}
