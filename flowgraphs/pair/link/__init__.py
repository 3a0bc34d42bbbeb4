"""The pair's link layer: frames, encryption, ARQ and rate adaptation. It sees no samples."""
