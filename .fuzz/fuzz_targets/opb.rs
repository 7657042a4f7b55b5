#![no_main]

use foresample::io::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| foresample_fuzz::model(bytes, Some(Format::Opb)));
