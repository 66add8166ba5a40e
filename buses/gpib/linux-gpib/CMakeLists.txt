hwtree_gpib_back_end(linux-gpib "" driver.c LINK ${CMAKE_DL_LIBS})
