/* The words for the public enums, each list indexed by value and ended by NULL. */
#ifndef HWT_BASE_NAMES_H
#define HWT_BASE_NAMES_H

extern const char *const state_names[];
extern const char *const group_state_names[];
extern const char *const layout_names[];
/* These enums start at 1, so the index is one less than the value. */
extern const char *const type_names[];
extern const char *const element_names[];
extern const char *const level_names[];

#endif
