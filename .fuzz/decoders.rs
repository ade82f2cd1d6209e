//! Feeds arbitrary bytes to every parser. It builds no tiles, so it runs far faster than `parsers`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    horizon_globe::internals::every_parser(bytes);
});
