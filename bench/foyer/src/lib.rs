//! foyer's hybrid cache behind a C interface, as a peer of the benchmarks. `stores/foyer_store.cc`
//! loads it. Each entry is one block of a file. Any error ends the process.

use std::ffi::{c_char, CStr};

use foyer::{
    BlockEngineConfig, DeviceBuilder, FileDeviceBuilder, HybridCache, HybridCacheBuilder,
    HybridCacheEntry, HybridCachePolicy, IoEngineConfig, Load, PsyncIoEngineConfig,
    UringIoEngineConfig,
};
use futures_util::future::join_all;
use tokio::runtime::{Builder, Runtime};

const DISK_BYTES: usize = 2 << 30;
const WRITE_BUFFER_BYTES: usize = 64 << 20;

pub struct Peer {
    cache: HybridCache<u64, Vec<u8>>,
    runtime: Runtime,
    uses_memory: bool,
    unwritten_bytes: usize,
    // The blocks of the last lookup, which the caller's pointers point into.
    pinned: Vec<HybridCacheEntry<u64, Vec<u8>>>,
    loaded: Vec<Vec<u8>>,
}

/// With a `memory_bytes` of 0, every lookup goes to the disk.
///
/// # Safety
/// `path` is a C string.
#[no_mangle]
pub unsafe extern "C" fn foyer_open(
    path: *const c_char,
    memory_bytes: usize,
    direct: bool,
    uses_io_uring: bool,
) -> Box<Peer> {
    let device = FileDeviceBuilder::new(CStr::from_ptr(path).to_str().expect("a path"))
        .with_capacity(DISK_BYTES)
        .with_direct(direct)
        .build()
        .expect("a device");
    let io: Box<dyn IoEngineConfig> = if uses_io_uring {
        Box::new(UringIoEngineConfig::new())
    } else {
        Box::new(PsyncIoEngineConfig::new())
    };
    let engine = BlockEngineConfig::new(device)
        .with_buffer_pool_size(WRITE_BUFFER_BYTES)
        .with_submit_queue_size_threshold(WRITE_BUFFER_BYTES);
    let builder = HybridCacheBuilder::new()
        .with_policy(HybridCachePolicy::WriteOnInsertion)
        .memory(memory_bytes)
        .with_weighter(|_: &u64, block: &Vec<u8>| block.len())
        .storage()
        .with_io_engine_config(io)
        .with_engine_config(engine);
    let runtime = Builder::new_multi_thread().enable_all().build();
    let runtime = runtime.expect("a runtime");
    Box::new(Peer {
        cache: runtime.block_on(builder.build()).expect("a cache"),
        runtime,
        uses_memory: memory_bytes > 0,
        unwritten_bytes: 0,
        pinned: Vec::new(),
        loaded: Vec::new(),
    })
}

#[no_mangle]
pub extern "C" fn foyer_close(peer: Box<Peer>) {
    peer.runtime.block_on(peer.cache.close()).expect("closing");
}

/// # Safety
/// `data` points to `size` bytes.
#[no_mangle]
pub unsafe extern "C" fn foyer_insert(peer: &mut Peer, key: u64, data: *const u8, size: usize) {
    let block = std::slice::from_raw_parts(data, size).to_vec();
    peer.cache.insert(key, block);
    // foyer drops a write for which its buffer has no room.
    peer.unwritten_bytes += size;
    if peer.unwritten_bytes > WRITE_BUFFER_BYTES / 8 {
        foyer_flush(peer);
    }
}

#[no_mangle]
pub extern "C" fn foyer_flush(peer: &mut Peer) {
    peer.runtime.block_on(peer.cache.storage().wait());
    peer.unwritten_bytes = 0;
}

/// Points each of `blocks` to the block of its key, until the next lookup. The reads from the disk
/// all run at the same time.
///
/// # Safety
/// `keys` and `blocks` each point to `count` elements.
#[no_mangle]
pub unsafe extern "C" fn foyer_look_up(
    peer: &mut Peer,
    keys: *const u64,
    blocks: *mut *const u8,
    count: usize,
) {
    let keys = std::slice::from_raw_parts(keys, count);
    let blocks = std::slice::from_raw_parts_mut(blocks, count);
    peer.pinned.clear();
    peer.loaded.clear();
    if peer.uses_memory {
        for (key, block) in keys.iter().zip(blocks) {
            let entry = peer.cache.memory().get(key).expect("a hit in memory");
            *block = entry.value().as_ptr();
            peer.pinned.push(entry);
        }
        return;
    }
    let loads = join_all(keys.iter().map(|key| peer.cache.storage().load(key)));
    for (load, block) in peer.runtime.block_on(loads).into_iter().zip(blocks) {
        let Ok(Load::Entry { value, .. }) = load else {
            panic!("foyer missed on its disk");
        };
        *block = value.as_ptr();
        peer.loaded.push(value);
    }
}
