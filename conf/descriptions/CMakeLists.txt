file(GLOB descriptions CONFIGURE_DEPENDS *.cfg)
hwtree_description(${descriptions})
