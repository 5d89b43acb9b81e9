"""The machinery under the kernels: their decorator and cache, SIMD and threads. Nothing here is about graphics."""
