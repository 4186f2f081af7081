//! The effort that lossless formats spend.

use texwarp_core::named_enum;

named_enum! {
    /// How hard a format that loses nothing is compressed.
    #[derive(Default)]
    Compression as "compression" {
        /// Not at all.
        None = "none",
        /// With little effort.
        Fast = "fast",
        /// As other programs do.
        #[default]
        Normal = "normal",
        /// A little smaller, and several times slower.
        Best = "best",
    }
}
