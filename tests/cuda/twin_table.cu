// A u8 to u32 summed-area table in one pass. A block takes a 128x64 tile by ticket, scans its rows,
// looks back along the tiles to its left, sums its columns, and looks back along the tiles above.
#include "twin_common.cuh"

constexpr unsigned BANDS = 8, BAND_ROWS = 8, ROWS = BANDS * BAND_ROWS, COLUMNS = 128;
constexpr unsigned PUBLISHED = 2 * (ROWS + COLUMNS);
enum : unsigned { OWN_READY = 1, ALL_READY = 2 };

struct alignas(16) Job {
    Surface source, output;
    unsigned* flags;      // Two for each tile, zeroed.
    unsigned* published;  // PUBLISHED for each tile.
    unsigned width, height;
};

__device__ uint4 operator+(uint4 a, uint4 b) { return {a.x + b.x, a.y + b.y, a.z + b.z, a.w + b.w}; }
__device__ uint4 operator+(uint4 a, unsigned b) { return a + uint4{b, b, b, b}; }

__device__ unsigned acquire(const unsigned* flag) {
    unsigned state;
    asm volatile("ld.acquire.gpu.u32 %0, [%1];" : "=r"(state) : "l"(flag) : "memory");
    return state;
}

__device__ void release(unsigned* flag, unsigned state) {
    asm volatile("st.release.gpu.u32 [%0], %1;" ::"l"(flag), "r"(state) : "memory");
}

// The sum of this thread's element over the earlier tiles of a chain, which lie `step` tiles apart.
template <unsigned LENGTH>
__device__ unsigned look_back(unsigned own, unsigned* flag, unsigned* sums, int step, bool is_first,
                              bool is_last) {
    __shared__ int links_back;
    __builtin_assume(__isGlobal(sums));
    const bool has_element = threadIdx.x < LENGTH;
    sums += threadIdx.x;
    auto publish = [&](unsigned* to, unsigned sum, unsigned state) {
        if (is_last) return;
        if (has_element) *to = sum;
        __syncthreads();
        if (threadIdx.x == 0) release(flag, state);
    };
    unsigned earlier = 0;
    if (!is_first) {
        publish(sums, own, OWN_READY);
        if (threadIdx.x == 0) {
            int back = 1;
            for (unsigned state; (state = acquire(flag - 2 * step * back)) != ALL_READY;)
                back += state == OWN_READY;
            links_back = back;
        }
        __syncthreads();
        if (has_element) {
            const int stride = step * PUBLISHED;
            const unsigned* link = sums - ptrdiff_t(links_back) * stride;
            earlier = link[LENGTH];
#pragma unroll 1
            while ((link += stride) != sums) earlier += *link;
        }
    }
    publish(sums + LENGTH, earlier + own, ALL_READY);
    return earlier;
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS)
    table(const Job* __restrict__ jobs, const Task* __restrict__ tasks, unsigned* tickets) {
    __shared__ unsigned ticket, row_sums[ROWS];
    __shared__ __align__(16) unsigned column_sums[BANDS][COLUMNS];
    const unsigned element = threadIdx.x, lane = element % 32, band = element / 32;
    if (element == 0) ticket = atomicAdd(tickets, 1);
    __syncthreads();
    const Task task = tasks[ticket];
    const Job job = jobs[task.job];
    const unsigned x = task.x * COLUMNS + 4 * lane, top = task.y * ROWS + band * BAND_ROWS;
    const bool is_whole = x + 4 <= job.width && top + BAND_ROWS <= job.height;

    unsigned words[BAND_ROWS] = {};
    if (is_whole) {
#pragma unroll
        for (unsigned row = 0; row < BAND_ROWS; row++)
            words[row] = __ldg(job.source.at<unsigned>(x / 4, top + row));
    } else {
#pragma unroll
        for (unsigned row = 0; row < BAND_ROWS; row++)
            for (unsigned i = 0; i < 4 && x + i < job.width && top + row < job.height; i++)
                words[row] |= *job.source.at<unsigned char>(x + i, top + row) << 8 * i;
    }

    uint4 rows[BAND_ROWS];
#pragma unroll
    for (unsigned row = 0; row < BAND_ROWS; row++) {
        uint4 quad;
        quad.x = words[row] & 255;
        quad.y = quad.x + (words[row] >> 8 & 255);
        quad.z = quad.y + (words[row] >> 16 & 255);
        quad.w = quad.z + (words[row] >> 24);
        unsigned inclusive = quad.w;
#pragma unroll
        for (unsigned distance = 1; distance < 32; distance *= 2) {
            unsigned earlier = __shfl_up_sync(ALL_LANES, inclusive, distance);
            if (lane >= distance) inclusive += earlier;
        }
        if (lane == 31) row_sums[band * BAND_ROWS + row] = inclusive;
        rows[row] = quad + (inclusive - quad.w);
    }
    __syncthreads();

    const unsigned across = (job.width + COLUMNS - 1) / COLUMNS, tile = task.y * across + task.x;
    unsigned* flags = job.flags + 2 * size_t(tile);
    unsigned* published = job.published + size_t(tile) * PUBLISHED;
    unsigned carry = look_back<ROWS>(element < ROWS ? row_sums[element] : 0, flags,
                                     published + 2 * COLUMNS, 1, task.x == 0, task.x + 1 == across);
    if (element < ROWS) row_sums[element] = carry;
    __syncthreads();

    uint4 running = {};
#pragma unroll
    for (unsigned row = 0; row < BAND_ROWS; row++)
        rows[row] = running = running + (rows[row] + row_sums[band * BAND_ROWS + row]);
    uint4& band_sums = reinterpret_cast<uint4*>(column_sums[band])[lane];
    band_sums = running;
    __syncthreads();

    unsigned starts[BANDS + 1] = {};
    if (element < COLUMNS) {
#pragma unroll
        for (unsigned i = 0; i < BANDS; i++) starts[i + 1] = starts[i] + column_sums[i][element];
    }
    carry = look_back<COLUMNS>(starts[BANDS], flags + 1, published, across, task.y == 0,
                               (task.y + 1) * ROWS >= job.height);
    if (element < COLUMNS) {
#pragma unroll
        for (unsigned i = 0; i < BANDS; i++) column_sums[i][element] = carry + starts[i];
    }
    __syncthreads();

    const uint4 start = band_sums;
    if (is_whole) {
#pragma unroll
        for (unsigned row = 0; row < BAND_ROWS; row++)
            *job.output.at<uint4>(x / 4, top + row) = start + rows[row];
        return;
    }
#pragma unroll
    for (unsigned row = 0; row < BAND_ROWS; row++) {
        const uint4 quad = start + rows[row];
        const unsigned sums[] = {quad.x, quad.y, quad.z, quad.w};
#pragma unroll
        for (unsigned i = 0; i < 4; i++)
            if (x + i < job.width && top + row < job.height)
                *job.output.at<unsigned>(x + i, top + row) = sums[i];
    }
}
