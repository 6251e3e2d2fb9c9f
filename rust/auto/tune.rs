pub fn tune(name: &str, default: f32) -> f32 {
    std::env::var(format!("T_{name}")).ok().and_then(|text| text.parse().ok()).unwrap_or(default)
}
#[macro_export]
macro_rules! dbg_log {
    ($($t:tt)*) => { if $crate::auto::tune::tune("LOG", 0.0) > 0.0 { eprintln!($($t)*) } };
}
pub fn file(name: &str) -> &'static [u8] {
    std::fs::read(format!("{}/rust/weights/{name}.safetensors", env!("CARGO_MANIFEST_DIR"))).unwrap().leak()
}
