//! Fitting the server to the limits that the system sets for its process.

/// Many systems allow 256 or 1,024 open files unless asked, which is below our limit of connections.
pub(super) fn raise_file_limit() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

        const WANTED: u64 = 10_240;
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        if current.is_some_and(|current| current < WANTED) {
            // If the system refuses, the lower limit applies and `accept` pauses at it.
            let _ = setrlimit(
                Resource::Nofile,
                Rlimit {
                    current: Some(maximum.unwrap_or(WANTED).min(WANTED)),
                    maximum,
                },
            );
        }
    }
}

/// glibc reserves 64 MiB of address space for each thread that allocates, so under `ulimit -v` a few threads would end
/// the process. It reads the variable that prevents this only at a program's start, so the program starts again.
pub(super) fn fit_address_space_limit() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::env;
        use std::os::unix::process::CommandExt;

        use rustix::process::{Resource, getrlimit};

        const ARENAS: &str = "MALLOC_ARENA_MAX";
        if getrlimit(Resource::As).current.is_some()
            && env::var_os(ARENAS).is_none()
            && let Ok(program) = env::current_exe()
        {
            // This returns only if it fails, and the server then runs as it is.
            let _ = std::process::Command::new(program)
                .args(env::args_os().skip(1))
                .env(ARENAS, "1")
                .exec();
        }
    }
}
