// The algorithm of our bilinear kernel for RGBA8 as data, repeated: 32x32 tiles, each with a
// transform from a whole origin.
#include "twin.cuh"

struct Job {
    unsigned *source, *output;
    unsigned source_pitch, output_pitch;
    int source_width, source_height;
    unsigned width, height;
};

struct __align__(16) Tile {
    Task task;
    int origin[2];
    float u[3], v[3], w[3], spare;
};

__device__ float4 lerp(float4 a, float4 b, float t) {
    return make_float4(fmaf(b.x - a.x, t, a.x), fmaf(b.y - a.y, t, a.y), fmaf(b.z - a.z, t, a.z), fmaf(b.w - a.w, t, a.w));
}

__device__ int repeated(int index, int size) {
    index %= size;
    return index < 0 ? index + size : index;
}

extern "C" __global__ void twin(const Job *__restrict__ jobs, const Tile *__restrict__ tiles) {
    const Tile tile = tiles[blockIdx.x];
    const Job job = jobs[tile.task.job];
    const unsigned lane = threadIdx.x % 32, warp = threadIdx.x / 32, x = warp % 2 * 16 + lane % 16;
    if (tile.task.x + x >= job.width) return;
    const unsigned rows = min(32u, job.height - tile.task.y);
    for (unsigned y = warp / 2 * 2 + lane / 16; y < rows; y += 8) {
        const auto dot = [&](const float *by) { return fmaf(x, by[0], fmaf(y, by[1], by[2])); };
        const float w = dot(tile.w), per_w = 1 / w, far = 1 << 29;
        const float u = fminf(fmaxf(dot(tile.u) * per_w - 0.5f, -far), far), left = floorf(u);
        const float v = fminf(fmaxf(dot(tile.v) * per_w - 0.5f, -far), far), above = floorf(v);
        int x0 = tile.origin[0] + (int)left, y0 = tile.origin[1] + (int)above, x1 = x0 + 1, y1 = y0 + 1;
        if ((unsigned)x0 >= job.source_width - 1 || (unsigned)y0 >= job.source_height - 1) {
            x0 = repeated(x0, job.source_width), x1 = repeated(x1, job.source_width);
            y0 = repeated(y0, job.source_height), y1 = repeated(y1, job.source_height);
        }
        const unsigned *upper = row(job.source, job.source_pitch, y0), *lower = row(job.source, job.source_pitch, y1);
        const float4 value = lerp(lerp(unpack(__ldg(upper + x0)), unpack(__ldg(upper + x1)), u - left),
                                  lerp(unpack(__ldg(lower + x0)), unpack(__ldg(lower + x1)), u - left), v - above);
        row(job.output, job.output_pitch, tile.task.y + y)[tile.task.x + x] = w > 0 ? pack(value) : 0;
    }
}
