//! The choices that a scene makes by name.

use texwarp_core::named_enum;

named_enum! {
    /// Where a surface's lighting is worked out.
    Shading as "shading" {
        /// Nowhere: the surface has its own colour.
        Unlit = "unlit",
        /// Once for each triangle.
        Flat = "flat",
        /// At the vertices, and interpolated between them.
        Gouraud = "gouraud",
        /// At every pixel.
        Phong = "phong",
    }
}

named_enum! {
    /// How an object turns its +z towards the camera.
    Billboard as "billboard" {
        /// Parallel to the picture.
        Screen = "screen",
        /// About the world's y axis alone.
        Upright = "upright",
    }
}

named_enum! {
    /// Each reaches from -1 to 1.
    Primitive as "shape" {
        /// A square that faces +z.
        Quad = "quad",
        /// A square that faces +y.
        Plane = "plane",
        /// Each face has the whole texture.
        Cube = "cube",
        /// With its poles on the y axis.
        Sphere = "sphere",
        /// Around the y axis, and closed.
        Cylinder = "cylinder",
    }
}

named_enum! {
    /// What texture coordinates are made from.
    Coordinates as "source of coordinates" {
        /// The mesh's own.
        Uv = "uv",
        /// The position in the object's space.
        Planar = "planar",
        /// The angle about the axis, and the height along it.
        Cylindrical = "cylindrical",
        /// Longitude and latitude.
        Spherical = "spherical",
        /// The position in the world.
        World = "world",
        /// The place in a projector's picture.
        Projected = "projected",
        /// The normal, in the world.
        Normal = "normal",
        /// The view, mirrored by the surface.
        Reflection = "reflection",
    }
}

named_enum! {
    /// What planar coordinates look along.
    Axis as "axis" {
        /// s runs along -z, and t along y.
        X = "x",
        /// s runs along x, and t along -z.
        Y = "y",
        /// s runs along x, and t along y.
        Z = "z",
    }
}
