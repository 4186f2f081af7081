// The baseline RGBA8 box pyramid: a launch for each level, and a thread for each output texel.
// Channels are plain data, with no gamma and no weighting by alpha. Pitches count texels.

// The source texels 2i, 2i + 1 and 2i + 2 that output i covers, along one axis.
struct Taps {
    unsigned count;
    float weights[3];
};

__device__ inline Taps box_taps(unsigned i, unsigned source_size) {
    if (source_size == 1) return {1, {1.0f}};
    if (source_size % 2 == 0) return {2, {0.5f, 0.5f}};
    const unsigned n = source_size / 2;
    const float scale = 1.0f / source_size;
    return {3, {(n - i) * scale, n * scale, (i + 1) * scale}};
}

extern "C" __global__ void halve(const uchar4* __restrict__ source, unsigned source_pitch,
                                 unsigned source_width, unsigned source_height,
                                 uchar4* __restrict__ target, unsigned target_pitch) {
    const unsigned x = blockIdx.x * blockDim.x + threadIdx.x;
    const unsigned y = blockIdx.y * blockDim.y + threadIdx.y;
    if (x >= max(1u, source_width / 2) || y >= max(1u, source_height / 2)) return;

    const Taps across = box_taps(x, source_width), down = box_taps(y, source_height);
    float4 sum = {};
#pragma unroll
    for (unsigned row = 0; row < 3; ++row) {
        if (row >= down.count) break;
        const uchar4* texels = source + (2 * y + row) * source_pitch + 2 * x;
#pragma unroll
        for (unsigned column = 0; column < 3; ++column) {
            if (column >= across.count) break;
            const uchar4 texel = texels[column];
            const float weight = down.weights[row] * across.weights[column];
            sum.x += weight * texel.x;
            sum.y += weight * texel.y;
            sum.z += weight * texel.z;
            sum.w += weight * texel.w;
        }
    }
    target[y * target_pitch + x] = make_uchar4(__float2uint_rn(sum.x), __float2uint_rn(sum.y),
                                               __float2uint_rn(sum.z), __float2uint_rn(sum.w));
}
