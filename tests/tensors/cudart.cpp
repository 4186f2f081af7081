// A stand-in for the part of NVIDIA's libcudart that torch needs for memory, copies, streams and events. The real one
// asks the driver for undocumented tables, which the emulator lacks. Load it with LD_PRELOAD.
//
// Most statuses have the same number in both APIs, and handles are the same objects. No kernel of torch's can run.

#include <cuda.h>
#include <cuda_runtime_api.h>

#include <cstdio>
#include <cstring>
#include <mutex>
#include <utility>

namespace {

constexpr int MOST_DEVICES = 16;

thread_local cudaError_t last_error = cudaSuccess;

cudaError_t noted(CUresult result) {
    auto error = static_cast<cudaError_t>(result);
    if (error != cudaSuccess) last_error = error;
    return error;
}

// The runtime's device is that of the thread's context, or 0 if it has none.
CUresult current_device(int* device) {
    CUcontext context = nullptr;
    if (CUresult result = cuInit(0)) return result;
    if (CUresult result = cuCtxGetCurrent(&context)) return result;
    *device = 0;
    return context ? cuCtxGetDevice(device) : CUDA_SUCCESS;
}

CUresult select(int device) {
    static std::mutex lock;
    static CUcontext primaries[MOST_DEVICES];
    if (device < 0 || device >= MOST_DEVICES) return CUDA_ERROR_INVALID_DEVICE;
    if (CUresult result = cuInit(0)) return result;
    std::lock_guard guard(lock);
    if (!primaries[device]) {
        if (CUresult result = cuDevicePrimaryCtxRetain(&primaries[device], device)) return result;
    }
    return cuCtxSetCurrent(primaries[device]);
}

CUresult enter() {
    int device;
    CUresult result = current_device(&device);
    return result ? result : select(device);
}

CUdeviceptr address(const void* pointer) { return reinterpret_cast<CUdeviceptr>(pointer); }

cudaError_t refuse_kernel() {
    std::fputs("texwarp's stand-in for libcudart: a kernel of torch's cannot run on the emulator\n", stderr);
    return noted(CUDA_ERROR_NOT_SUPPORTED);
}

}  // namespace

// As the runtime does, each of these gives the thread a context first.
#define FORWARD(name, parameters, call) \
    cudaError_t name parameters {       \
        CUresult result = enter();      \
        return noted(result ? result : (call)); \
    }

extern "C" {

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return last_error; }

const char* cudaGetErrorName(cudaError_t error) {
    const char* name;
    return cuGetErrorName(static_cast<CUresult>(error), &name) ? "unrecognized error code" : name;
}

const char* cudaGetErrorString(cudaError_t error) { return cudaGetErrorName(error); }

cudaError_t cudaDriverGetVersion(int* version) { return noted(cuDriverGetVersion(version)); }

cudaError_t cudaRuntimeGetVersion(int* version) {
    *version = CUDART_VERSION;
    return cudaSuccess;
}

cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function, unsigned version,
                                             unsigned long long flags, cudaDriverEntryPointQueryResult* found) {
    return noted(cuGetProcAddress(name, function, version, flags, reinterpret_cast<CUdriverProcAddressQueryResult*>(found)));
}

cudaError_t cudaGetDeviceCount(int* count) {
    CUresult result = cuInit(0);
    return noted(result ? result : cuDeviceGetCount(count));
}

cudaError_t cudaGetDevice(int* device) { return noted(current_device(device)); }
cudaError_t cudaSetDevice(int device) { return noted(select(device)); }

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device) {
    CUresult result = cuInit(0);
    return noted(result ? result : cuDeviceGetAttribute(value, static_cast<CUdevice_attribute>(attribute), device));
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
    *properties = {};
    const std::pair<int*, cudaDeviceAttr> attributes[] = {
        {&properties->major, cudaDevAttrComputeCapabilityMajor},
        {&properties->minor, cudaDevAttrComputeCapabilityMinor},
        {&properties->multiProcessorCount, cudaDevAttrMultiProcessorCount},
        {&properties->maxThreadsPerBlock, cudaDevAttrMaxThreadsPerBlock},
        {&properties->maxThreadsPerMultiProcessor, cudaDevAttrMaxThreadsPerMultiProcessor},
        {&properties->warpSize, cudaDevAttrWarpSize},
    };
    for (auto [value, attribute] : attributes) {
        if (cudaError_t error = cudaDeviceGetAttribute(value, attribute, device)) return error;
    }
    CUresult result = cuDeviceGetName(properties->name, sizeof properties->name, device);
    return noted(result ? result : cuDeviceTotalMem(&properties->totalGlobalMem, device));
}

cudaError_t cudaDeviceCanAccessPeer(int* can, int, int) {
    *can = 0;
    return cudaSuccess;
}

FORWARD(cudaDeviceSynchronize, (), cuCtxSynchronize())
FORWARD(cudaDeviceGetStreamPriorityRange, (int* least, int* greatest), cuCtxGetStreamPriorityRange(least, greatest))

FORWARD(cudaMemGetInfo, (size_t* free, size_t* total), cuMemGetInfo(free, total))
FORWARD(cudaMalloc, (void** pointer, size_t bytes), cuMemAlloc(reinterpret_cast<CUdeviceptr*>(pointer), bytes))
FORWARD(cudaFree, (void* pointer), cuMemFree(address(pointer)))
FORWARD(cudaHostAlloc, (void** pointer, size_t bytes, unsigned flags), cuMemHostAlloc(pointer, bytes, flags))
FORWARD(cudaFreeHost, (void* pointer), cuMemFreeHost(pointer))
FORWARD(cudaMemcpyAsync, (void* to, const void* from, size_t bytes, cudaMemcpyKind, cudaStream_t stream),
        cuMemcpyAsync(address(to), address(from), bytes, stream))
FORWARD(cudaMemsetAsync, (void* to, int value, size_t bytes, cudaStream_t stream),
        cuMemsetD8Async(address(to), value, bytes, stream))

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
    *attributes = {};
    CUpointer_attribute names[] = {CU_POINTER_ATTRIBUTE_MEMORY_TYPE, CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL,
                                   CU_POINTER_ATTRIBUTE_DEVICE_POINTER, CU_POINTER_ATTRIBUTE_HOST_POINTER};
    void* values[] = {&attributes->type, &attributes->device, &attributes->devicePointer, &attributes->hostPointer};
    CUresult result = enter();
    return noted(result ? result : cuPointerGetAttributes(4, names, values, address(pointer)));
}

FORWARD(cudaStreamCreateWithFlags, (cudaStream_t* stream, unsigned flags), cuStreamCreate(stream, flags))
FORWARD(cudaStreamCreateWithPriority, (cudaStream_t* stream, unsigned flags, int priority),
        cuStreamCreateWithPriority(stream, flags, priority))
FORWARD(cudaStreamDestroy, (cudaStream_t stream), cuStreamDestroy(stream))
FORWARD(cudaStreamGetPriority, (cudaStream_t stream, int* priority), cuStreamGetPriority(stream, priority))
FORWARD(cudaStreamQuery, (cudaStream_t stream), cuStreamQuery(stream))
FORWARD(cudaStreamSynchronize, (cudaStream_t stream), cuStreamSynchronize(stream))
FORWARD(cudaStreamWaitEvent, (cudaStream_t stream, cudaEvent_t event, unsigned flags), cuStreamWaitEvent(stream, event, flags))

FORWARD(cudaEventCreateWithFlags, (cudaEvent_t* event, unsigned flags), cuEventCreate(event, flags))
FORWARD(cudaEventDestroy, (cudaEvent_t event), cuEventDestroy(event))
FORWARD(cudaEventQuery, (cudaEvent_t event), cuEventQuery(event))
FORWARD(cudaEventRecord, (cudaEvent_t event, cudaStream_t stream), cuEventRecord(event, stream))
FORWARD(cudaEventRecordWithFlags, (cudaEvent_t event, cudaStream_t stream, unsigned flags),
        flags ? CUDA_ERROR_NOT_SUPPORTED : cuEventRecord(event, stream))
FORWARD(cudaEventSynchronize, (cudaEvent_t event), cuEventSynchronize(event))

FORWARD(cudaStreamBeginCapture, (cudaStream_t stream, cudaStreamCaptureMode mode),
        cuStreamBeginCapture(stream, static_cast<CUstreamCaptureMode>(mode)))
FORWARD(cudaStreamEndCapture, (cudaStream_t stream, cudaGraph_t* graph), cuStreamEndCapture(stream, graph))
FORWARD(cudaStreamIsCapturing, (cudaStream_t stream, cudaStreamCaptureStatus* status),
        cuStreamIsCapturing(stream, reinterpret_cast<CUstreamCaptureStatus*>(status)))
FORWARD(cudaThreadExchangeStreamCaptureMode, (cudaStreamCaptureMode* mode),
        cuThreadExchangeStreamCaptureMode(reinterpret_cast<CUstreamCaptureMode*>(mode)))

// A stream has one capture at a time, so its handle serves as that capture's number. Every graph is empty.
cudaError_t cudaStreamGetCaptureInfo(cudaStream_t stream, cudaStreamCaptureStatus* status, unsigned long long* number,
                                     cudaGraph_t* graph, const cudaGraphNode_t** nodes, const cudaGraphEdgeData** edges,
                                     size_t* count) {
    if (number) *number = address(stream);
    if (graph) *graph = nullptr;
    if (nodes) *nodes = nullptr;
    if (edges) *edges = nullptr;
    if (count) *count = 0;
    return cudaStreamIsCapturing(stream, status);
}

cudaError_t cudaGraphGetNodes(cudaGraph_t, cudaGraphNode_t*, size_t* count) {
    *count = 0;
    return cudaSuccess;
}

cudaError_t cudaGraphDestroy(cudaGraph_t) { return cudaSuccess; }

// Registering a fat binary does nothing.
void** __cudaRegisterFatBinary(void*) {
    static void* handle;
    return &handle;
}
void __cudaRegisterFatBinaryEnd(void**) {}
void __cudaUnregisterFatBinary(void**) {}
void __cudaRegisterFunction() {}
void __cudaRegisterVar() {}

// A launch with <<< >>> is skipped if this fails.
unsigned __cudaPushCallConfiguration() { return refuse_kernel(); }
cudaError_t cudaLaunchKernel(const void*, dim3, dim3, void**, size_t, cudaStream_t) { return refuse_kernel(); }
cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t*, const void*, void**) { return refuse_kernel(); }

}  // extern "C"
