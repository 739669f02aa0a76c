"""Running a checked plan: here, on threads, or on an executor's workers."""
