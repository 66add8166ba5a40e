#include "verify/report.h"
#include "command.h"

#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_CHECK = 600 };

HWT_PRINTF(3, 0)
static void print_line(const char *verdict, const char *check, const char *format, va_list args)
{
    printf("%-9s %-11s ", verdict, check);
    vprintf(format, args);
    putchar('\n');
    fflush(stdout);
    alarm(LONGEST_CHECK);
}

void report_pass(struct tally *tally, const char *check, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_line("ok", check, format, args);
    va_end(args);
    tally->passed++;
}

void report_failure(struct tally *tally, const char *check, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_line("FAILED", check, format, args);
    va_end(args);
    tally->failed++;
}

void report_unchecked(struct tally *tally, const char *check, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_line("unchecked", check, format, args);
    va_end(args);
    tally->unchecked++;
}

static void on_mishap(int signal_number)
{
    const char *line = signal_number == SIGALRM ? "FAILED    hang        the next check did not end\n"
                                                : "FAILED    crash       the process crashed in the next check\n";
    const bool is_told = write(STDOUT_FILENO, line, strlen(line)) > 0;
    (void)is_told;
    _exit(EXIT_FAILED);
}

void report_mishaps(void)
{
    static const int signals[] = {SIGALRM, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        struct sigaction present;
        /* A sanitizer's own handler says more. */
        if (sigaction(signals[i], NULL, &present) == 0 && present.sa_handler == SIG_DFL) {
            sigaction(signals[i], &(struct sigaction){.sa_handler = on_mishap}, NULL);
        }
    }
    alarm(LONGEST_CHECK);
}
