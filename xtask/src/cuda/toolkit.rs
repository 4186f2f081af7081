//! NVIDIA's compiler tools, installed from PyPI into a virtual environment.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::workspace::Workspace;
use crate::{files, process};

pub struct Toolkit {
    root: PathBuf,
}

impl Toolkit {
    /// Installs the versions in `.ci/requirements.txt`, unless they are there already.
    pub fn find_or_fetch(workspace: &Workspace) -> Result<Self> {
        let venv = workspace.tools.join("venv");
        let requirements = workspace.root.join(".ci/requirements.txt");
        let wanted = files::read(&requirements)?;
        let receipt = venv.join("installed-requirements.txt");
        if !files::read(&receipt).is_ok_and(|installed| installed == wanted) {
            eprintln!("Installing NVIDIA's tools into {}", venv.display());
            install(&venv, &requirements).context(
                "cannot install NVIDIA's tools; they need Linux or Windows, \
                 and Python 3 with its venv module (Debian: python3-venv)",
            )?;
            files::write(&receipt, wanted)?;
        }

        let script = "import sysconfig; print(sysconfig.get_path('platlib'))";
        let packages = process::capture(python_in(&venv).args(["-c", script]))?.stdout;
        // The wheels share one folder, named after the major version: nvidia/cu13.
        let root = files::list(&Path::new(packages.trim()).join("nvidia"))?
            .into_iter()
            .rfind(|folder| folder.join("include/cuda.h").exists())
            .with_context(|| format!("{} lacks cuda.h; delete it and retry", venv.display()))?;
        Ok(Self { root })
    }

    /// The path of a tool, such as `ptxas`, `nvcc` or `nvdisasm`.
    pub fn program(&self, name: &str) -> PathBuf {
        self.root.join(format!("bin/{name}{EXE_SUFFIX}"))
    }

    /// The folder that holds `cuda.h`.
    pub fn include_dir(&self) -> PathBuf {
        self.root.join("include")
    }

    pub fn print_paths(&self) {
        for name in ["nvcc", "nvdisasm", "ptxas"] {
            println!("{}", self.program(name).display());
        }
        println!("{}", self.include_dir().join("cuda.h").display());
    }
}

fn install(venv: &Path, requirements: &Path) -> Result<()> {
    let python = if cfg!(windows) { "python" } else { "python3" };
    process::capture(Command::new(python).args(["-m", "venv"]).arg(venv))?;
    let pip = ["-m", "pip", "install", "--requirement"];
    process::capture(python_in(venv).args(pip).arg(requirements))?;
    Ok(())
}

fn python_in(venv: &Path) -> Command {
    let programs = if cfg!(windows) { "Scripts" } else { "bin" };
    Command::new(venv.join(programs).join("python"))
}
