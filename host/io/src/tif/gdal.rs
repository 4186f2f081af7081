//! GDAL's tag of XML items: each band's scale, offset, unit and name, and any other metadata.

/// Leaves out what holds only for the numbers and the layout that the input had. `None` if that is all.
pub fn lasting_items(xml: &str) -> Option<String> {
    const STALE: [&str; 4] = [
        "name=\"STATISTICS_",
        "name=\"OVR_RESAMPLING",
        "domain=\"IMAGE_STRUCTURE\"",
        "domain=\"TILING_SCHEME\"",
    ];
    let (body, _) = xml.rsplit_once("</GDALMetadata>")?;
    let items = body.split("<Item ").skip(1).filter(|item| {
        let attributes = item.split('>').next().unwrap_or_default();
        !STALE.iter().any(|stale| attributes.contains(stale))
    });
    let items: String = items
        .map(|item| format!("  <Item {}\n", item.trim_end()))
        .collect();
    (!items.is_empty()).then(|| format!("<GDALMetadata>\n{items}</GDALMetadata>\n"))
}
