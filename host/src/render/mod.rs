//! Textured triangle meshes. docs/rendering.md describes the method, and docs/scenes.md the files.

mod clip;
mod displace;
mod draw;
mod file;
mod judged;
mod model;
mod pass;
mod scene;
mod settings;
mod shapes;
mod view;
mod world;

pub use file::SceneReader;
pub use scene::Scene;
pub use settings::Render;
pub use texwarp_scene::names::Shading;
