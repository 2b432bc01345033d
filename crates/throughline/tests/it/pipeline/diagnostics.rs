use crate::support::assert_contains;
use std::{env, fs, process::Command};

/// What the compiler says of a program that registers `hook`.
fn complaint(hook: &str) -> String {
    let built = env::current_exe().unwrap().with_file_name("");
    let files = fs::read_dir(&built).unwrap().map(|entry| entry.unwrap().path());
    let libraries = files.filter(|path| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with("libthroughline-") && name.ends_with(".rlib")
    });
    let library = libraries.max_by_key(|path| path.metadata().unwrap().modified().unwrap()).unwrap();

    let folder = tempfile::tempdir().unwrap();
    let program = format!("use throughline::*; fn main() {{ let _ = Pipeline::new().with({hook}); }}");
    fs::write(folder.path().join("main.rs"), program).unwrap();
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition=2024", "--emit=metadata", "main.rs", "-L"]).arg(built).current_dir(&folder);
    let output = rustc.arg(format!("--extern=throughline={}", library.display())).output().unwrap();
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_closure_of_the_wrong_shape_gets_an_error_that_says_what_to_write() {
    let cases = [
        ("|_: &mut Exchange| Flow::Continue", "wrap a closure in `pre_handle(…)`"),
        ("pre_handle(|_| Flow::Continue)", "try wrapping the expression in `Ok`"),
        ("post_handle(|_| Ok(()))", "closure is expected to take 2 arguments"),
        ("advice(|text: String, _| text)", "try wrapping the expression in `Ok`"),
        ("on_error(|_: &String, _| ())", "String`, which is not an error type"),
    ];
    for (hook, wanted) in cases {
        assert_contains(&complaint(hook), wanted);
    }
}
