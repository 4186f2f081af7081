// The baseline summed-area table, inclusive, from u8 to u32: scan the rows, then sum down the
// columns in place. Pitches count elements, and are whole multiples of 32 bytes.
#include <cstdint>
#include <cub/block/block_scan.cuh>

constexpr unsigned ROW_THREADS = 256;
constexpr unsigned ITEMS = 4;

// A block for each row. Each thread moves its items as one vector, so that a warp's accesses are
// contiguous. A row's last vector may reach into the padding, which affects only padding.
extern "C" __global__ void scan_rows(const uint8_t* __restrict__ image, unsigned image_pitch,
                                     uint32_t* __restrict__ table, unsigned table_pitch,
                                     unsigned width) {
    using Scan = cub::BlockScan<uint32_t, ROW_THREADS, cub::BLOCK_SCAN_WARP_SCANS>;
    __shared__ Scan::TempStorage storage;
    const auto* texels = reinterpret_cast<const uchar4*>(image + blockIdx.x * image_pitch);
    auto* sums = reinterpret_cast<uint4*>(table + blockIdx.x * table_pitch);

    uint32_t total = 0;
    auto carry = [&](uint32_t run) {
        const uint32_t before = total;
        total += run;
        return before;
    };
    for (unsigned first = 0; first * ITEMS < width; first += ROW_THREADS) {
        const unsigned vector = first + threadIdx.x;
        const bool inside = vector * ITEMS < width;
        const uchar4 loaded = inside ? texels[vector] : uchar4{};
        uint32_t items[ITEMS] = {loaded.x, loaded.y, loaded.z, loaded.w};
        Scan(storage).InclusiveSum(items, items, carry);
        if (inside) sums[vector] = make_uint4(items[0], items[1], items[2], items[3]);
        __syncthreads();  // The next run reuses the storage.
    }
}

// A thread for each column, so that a warp's accesses are contiguous here too.
extern "C" __global__ void sum_columns(uint32_t* table, unsigned pitch, unsigned width,
                                       unsigned height) {
    const unsigned x = blockIdx.x * blockDim.x + threadIdx.x;
    if (x >= width) return;
    uint32_t* entry = table + x;
    uint32_t sum = 0;
    for (unsigned y = 0; y < height; ++y, entry += pitch) {
        sum += *entry;
        *entry = sum;
    }
}
