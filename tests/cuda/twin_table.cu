// The algorithm of our table kernel for 8-bit grey: 128x64 tiles, with tickets and look-back.
#include <cuda/atomic>

#include "twin.cuh"

struct Job {
    unsigned char *image;
    unsigned *table, *flags, *published;
    unsigned image_pitch, table_pitch, width, height;
};

using Flag = cuda::atomic_ref<unsigned, cuda::thread_scope_device>;
constexpr unsigned OWN_READY = 1, ALL_READY = 2, TILE_WORDS = 2 * (128 + 64);

__device__ void publish(unsigned *flag, unsigned *sums, unsigned length, unsigned sum, unsigned state) {
    if (threadIdx.x < length) sums[threadIdx.x] = sum;
    __syncthreads();
    if (threadIdx.x == 0) Flag(*flag).store(state, cuda::memory_order_release);
}

// The sum of this thread's element over the earlier tiles, which lie `step` tiles apart.
__device__ unsigned look_back(unsigned *flag, unsigned *sums, unsigned length, unsigned step, bool first,
                              bool last, unsigned own) {
    __shared__ unsigned links;
    unsigned earlier = 0;
    if (!first) {
        if (!last) publish(flag, sums, length, own, OWN_READY);
        if (threadIdx.x == 0) {
            unsigned back = 1, state;
            while ((state = Flag(*(flag - 2 * step * back)).load(cuda::memory_order_acquire)) != ALL_READY)
                back += state == OWN_READY;
            links = back;
        }
        __syncthreads();
        if (threadIdx.x < length) {
            const unsigned *element = sums + threadIdx.x;
            earlier = *(element + length - links * step * TILE_WORDS);
#pragma unroll 1
            for (unsigned back = links - 1; back > 0; back--) earlier += *(element - back * step * TILE_WORDS);
        }
    }
    if (!last) publish(flag, sums + length, length, earlier + own, ALL_READY);
    return earlier;
}

__device__ uint4 operator+(uint4 a, uint4 b) { return make_uint4(a.x + b.x, a.y + b.y, a.z + b.z, a.w + b.w); }
__device__ uint4 operator+(uint4 a, unsigned b) { return a + make_uint4(b, b, b, b); }

extern "C" __global__ void twin(const Job *__restrict__ jobs, const Task *__restrict__ tasks, unsigned *tickets) {
    __shared__ unsigned ticket, row_sums[64];
    __shared__ __align__(16) unsigned column_sums[8][128];
    if (threadIdx.x == 0) ticket = atomicAdd(tickets, 1);
    __syncthreads();
    const Task task = tasks[ticket];
    const Job job = jobs[task.job];
    const unsigned thread = threadIdx.x, lane = thread % 32, band = thread / 32;
    const unsigned x = task.x * 128 + 4 * lane, top = task.y * 64 + 8 * band;
    const unsigned count = x < job.width ? min(job.width - x, 4u) : 0;

    uint4 rows[8];
#pragma unroll
    for (int i = 0; i < 8; i++) {
        // Rows are padded, so a whole word can be read and its spare bytes dropped.
        unsigned word = 0;
        if (count > 0 && top + i < job.height)
            word = __ldg((unsigned *)(row(job.image, job.image_pitch, top + i) + x)) & ~0u >> 8 * (4 - count);
        const unsigned a = word & 255, b = a + (word >> 8 & 255), c = b + (word >> 16 & 255), d = c + (word >> 24);
        unsigned sum = d;
#pragma unroll
        for (unsigned distance = 1; distance < 32; distance *= 2) {
            const unsigned earlier = __shfl_up_sync(~0u, sum, distance);
            if (lane >= distance) sum += earlier;
        }
        if (lane == 31) row_sums[8 * band + i] = sum;
        rows[i] = make_uint4(a, b, c, d) + (sum - d);
    }
    __syncthreads();

    const unsigned across = (job.width + 127) / 128, down = (job.height + 63) / 64, tile = task.y * across + task.x;
    unsigned *flags = job.flags + 2 * tile, *sums = job.published + tile * TILE_WORDS;
    unsigned carry = look_back(flags, sums + 256, 64, 1, task.x == 0, task.x + 1 == across,
                               thread < 64 ? row_sums[thread] : 0);
    if (thread < 64) row_sums[thread] = carry;
    __syncthreads();

    uint4 running = {};
#pragma unroll
    for (int i = 0; i < 8; i++) rows[i] = running = running + (rows[i] + row_sums[8 * band + i]);
    ((uint4 *)column_sums[band])[lane] = running;
    __syncthreads();

    unsigned starts[9] = {};
    if (thread < 128)
        for (int i = 0; i < 8; i++) starts[i + 1] = starts[i] + column_sums[i][thread];
    carry = look_back(flags + 1, sums, 128, across, task.y == 0, task.y + 1 == down, starts[8]);
    if (thread < 128)
        for (int i = 0; i < 8; i++) column_sums[i][thread] = carry + starts[i];
    __syncthreads();

    const uint4 start = ((uint4 *)column_sums[band])[lane];
#pragma unroll
    for (int i = 0; i < 8; i++) {
        if (top + i >= job.height) break;
        const uint4 sum = start + rows[i];
        unsigned *target = row(job.table, job.table_pitch, top + i) + x;
        if (count == 4) {
            *(uint4 *)target = sum;
        } else {
            if (count > 0) target[0] = sum.x;
            if (count > 1) target[1] = sum.y;
            if (count > 2) target[2] = sum.z;
        }
    }
}
