//! What std calls on macOS and Windows in place of Linux's functions. From any other crate these are side effects.

use super::library::Treatment;

pub fn treatment(foreign: &str) -> Option<Treatment> {
    Some(Treatment::Model(match foreign {
        "dispatch_release"
        | "pthread_cond_destroy"
        | "pthread_mutex_destroy"
        | "pthread_mutex_init"
        | "pthread_mutexattr_destroy"
        | "pthread_mutexattr_init"
        | "pthread_mutexattr_settype" => return Some(Treatment::Nothing),
        "dispatch_semaphore_create" => "new_semaphore",
        "dispatch_semaphore_signal" => "signal_semaphore",
        "dispatch_semaphore_wait" => "await_semaphore",
        "dispatch_time" => "time_limit",
        "pthread_cond_broadcast" => "notify_all",
        "pthread_cond_signal" => "notify_one",
        "pthread_cond_timedwait_relative_np" => "await_notice_within",
        "pthread_cond_wait" => "await_notice",
        "pthread_mutex_lock" => "lock_mutex",
        "pthread_mutex_trylock" => "try_mutex",
        "pthread_mutex_unlock" => "unlock_mutex",
        "strerror_r" => "describe_error",

        "GetLastError" => "last_error_code",
        "GetProcessHeap" => "process_heap",
        "GetSystemTimePreciseAsFileTime" => "file_time",
        "HeapAlloc" => "take_from_heap",
        "HeapFree" => "give_to_heap",
        "QueryPerformanceCounter" => "count_ticks",
        "QueryPerformanceFrequency" => "tick_frequency",
        "WaitOnAddress" => "wait_on_address",
        "WakeByAddressAll" => "wake_all_at",
        "WakeByAddressSingle" => "wake_one_at",
        _ => return None,
    }))
}
