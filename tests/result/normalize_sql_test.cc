#include <gtest/gtest.h>

#include "datacache/query_result.h"

namespace datacache {
namespace {

TEST(NormalizeSql, CommentsAndSpacingMakeNoDifference) {
  for (const char* sql : {"SELECT a,f(b) FROM t", "  SELECT\ta , f( b )\r\nFROM   t\n",
                          "/* it's mine */SELECT a,/**/f(b)/*x*/FROM t -- \"done",
                          "-- first\r\nSELECT a, --\n f(b) FROM t"}) {
    EXPECT_EQ(NormalizeSql(sql), "SELECT a,f(b) FROM t") << sql;
  }
}

TEST(NormalizeSql, LiteralsQuotedNamesAndHintsStayAsTheyAre) {
  for (const std::string token :
       {"'a  b'", "'it''s  -- no /* comment */'", "''", "'\\d  \\\\'", "\"a  b\"", "`a  b`",
        "[a  b]", "['a',  'b']", "/*+ SET_VAR(x  = 'y') */", "/*!50000  a */", "'北  京'", "$1",
        "a - -1"}) {
    EXPECT_EQ(NormalizeSql("SELECT  " + token + "  x"), "SELECT " + token + " x");
  }
  EXPECT_EQ(NormalizeSql("a-/**/-1"), "a- -1");
}

TEST(NormalizeSql, ATextThatDialectsReadDifferentlyIsLeftAlone) {
  for (const std::string doubt : {"'a\\'  -- b'", "\"a\\\"",      "1--1",
                                  "--+ hint\n",   "# a\n",        "a // b",
                                  "$$ a $$",      "$x$ a $x$",    "/* a /* b */ c */",
                                  "/*/ a",        "/* a/*/",      "-- a\rb\n",
                                  "-- a\\\n b",   "'''a'  'b'''", "q'[a'  'b]'",
                                  "'a'\n'b'",     "'open",        "'a'\f\n'b'",
                                  "`a'b`",        "[a]]  b]",     "[']', 1]",
                                  "/*+ '*/' */",  "\\N",          "‘a, b’",
                                  "“a  b”",       "[‘a]  b’"}) {
    const std::string sql = "SELECT  " + doubt + "  x";
    EXPECT_EQ(NormalizeSql(sql), sql);
  }
}

}  // namespace
}  // namespace datacache
